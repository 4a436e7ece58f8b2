import json
import pickle
import select
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from inputs.other_formats import CASES, POINT, SITES, area, kml, shapefile, sites, zipped
from inputs.samples import feature

from satenv import InputError, InputWarning, load_targets
from satenv.inputs.ground.projections import crs_member
from satenv.inputs.ground.region import load_region
from satenv.scenario.gathering import make_survey
from satenv.scenario.keywords import jsonable, plain
from satenv.scenario.survey import targets_of

LATITUDES, LONGITUDES = np.arange(-89.5, 90), np.arange(-179.5, 180)


def mask(spec):
    return load_region(spec).mask(LATITUDES, LONGITUDES)


def places(found):
    return np.column_stack([found.latitude_deg, found.longitude_deg]).round(5).tolist()


@pytest.mark.parametrize(
    ("name", "place"),
    [("placemarks.kml", [-33.45, -70.67]), ("national-degree-crs.geojson", [-15.8, -47.9])],
)
def test_cases(name, place):
    found = load_targets(CASES / name)
    assert (found.names, places(found)) == (("Alpha",), [place])


def test_a_near_global_rectangle_is_read_as_written():
    with pytest.warns(InputWarning, match="not to cross"):
        assert mask(CASES / "near-global-rectangle.geojson").sum() == 50_120


@pytest.mark.parametrize("crs", [4326, 3857, 4087])
def test_every_form_gives_the_same_targets(tmp_path, save, crs):
    frame = sites(crs)
    frame.to_file(tmp_path / "a.gpkg")
    forms = [frame, save(zipped(shapefile(frame, tmp_path))), tmp_path / "layer.shp"]
    for form in [*forms, save((tmp_path / "a.gpkg").read_bytes()), save(frame.to_json())]:
        found = load_targets(form, weight="pop")
        assert places(found) == [row[1:3] for row in SITES[1:]]
        assert (found.names, found.weights.tolist()) == (("São Tomé", "B"), [1.234, 1250])


def test_kmz_with_data_holes_and_folders(save):
    data = '<ExtendedData><Data name="pop"><value>2.5</value></Data></ExtendedData>'
    text = kml(POINT + data, more=f"<Folder><Placemark>{POINT}{data}</Placemark></Folder>")
    with pytest.warns(InputWarning, match="2 folders"):
        assert load_targets(save(zipped({"doc.kml": text})), weight="pop").weights.sum() == 5
    ring = "<{0}BoundaryIs><LinearRing><coordinates>{1}</coordinates></LinearRing></{0}BoundaryIs>"
    rings = ring.format("outer", "0,0 9,0 9,9 0,9") + ring.format("inner", "1,1 3,1 3,3 1,3")
    assert mask(save(kml(f"<Polygon>{rings}</Polygon>"))).sum() == 81 - 4


def test_a_shapefile_winds_the_other_way(tmp_path, save):
    path = save(zipped(shapefile(area(shapely.box(-179, -60, 179, 80)), tmp_path)))
    with pytest.warns(InputWarning, match="not to cross"):
        assert mask(path).sum() == 50_120


def test_projected_edges_curve_and_may_circle_a_pole():
    x, y = pyproj.Transformer.from_crs(4326, 3413, always_xy=True).transform(
        *np.meshgrid(LONGITUDES, LATITUDES)
    )
    expected = (np.abs(x) < 2e6) & (np.abs(y) < 2e6)
    assert (mask(area(shapely.box(-2e6, -2e6, 2e6, 2e6), 3413)) != expected).sum() <= 8


def test_a_missing_system_is_not_guessed(tmp_path, save):
    parts = shapefile(sites(), tmp_path)
    del parts["layer.prj"]
    bare = sites().set_crs(None, allow_override=True)
    with pytest.warns(UserWarning, match="crs"):
        bare.to_file(tmp_path / "a.gpkg")
    for form in (save(zipped(parts)), bare, tmp_path / "a.gpkg"):
        with pytest.raises(InputError, match="none is guessed"):
            load_targets(form)


def test_a_shapefile_with_no_code_page(tmp_path, save):
    parts = shapefile(sites().assign(name="Москва"), tmp_path, encoding="cp1251")
    del parts["layer.cpg"]
    with pytest.raises(InputError, match="encoding="):
        load_targets(save(zipped(parts)))
    assert load_targets(save(zipped(parts)), encoding="cp1251").names[0] == "Москва"


def test_layers_are_picked_by_kind_and_not_merged(tmp_path):
    path = tmp_path / "a.gpkg"
    area(shapely.box(0, 0, 5, 5)).to_file(path, layer="area")
    sites().to_file(path, layer="first")
    sites().to_file(path, layer="second")
    assert mask(path).sum() == 25
    with pytest.warns(InputWarning, match="'first' was read, not 'second'"):
        assert len(load_targets(path)) == 2


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    shapefile(sites(), tmp_path)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"layer\.shp.*\[gis\]"):
        load_targets(tmp_path / "layer.shp")


def test_the_libraries_are_imported_only_when_needed():
    code = "import satenv.scenario, sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"shapely", "pyproj", "pyogrio", "python_calamine", "pandas"} & set(loaded)


@pytest.mark.parametrize(
    "form",
    [
        pd.DataFrame([[1.0, 2.0]]),
        pd.DataFrame([[1.0, 2.0]], columns=["a", "b"]),
        pd.DataFrame({"lon": [2], "lat": [1], "elevation": [np.nan], "name": ["A"]}),
        shapely.Point(2, 1),
        [shapely.Point(2, 1)],
        area(shapely.Point(2, 1)).geometry,
    ],
)
def test_frames_and_shapes(form):
    assert places(load_targets(form)) == [[1, 2]]
    kept = plain(form, "targets")
    assert json.loads(json.dumps(jsonable(kept), allow_nan=False)) == kept
    assert kept == [[1, 2]] or places(load_targets(kept)) == [[1, 2]]


def test_frames_and_shapes_as_keywords():
    survey = make_survey({"constellation": "60:24/3/1", "targets": sites(3857)})
    assert targets_of(pickle.loads(pickle.dumps(survey))).names == ("São Tomé", "B")
    assert mask(plain(shapely.box(0, 0, 5, 5), "region")).sum() == 25


def test_nothing_that_a_file_names_is_opened(tmp_path, save):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/a"
        link = f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink>"
        vrt = (
            f"<OGRVRTDataSource><OGRVRTLayer name='a'><SrcDataSource>/vsicurl/{url}"
            "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
        )
        parts = shapefile(sites(), tmp_path)
        grid = f'GEOGCS["a",EXTENSION["PROJ4","+proj=longlat +nadgrids={url}"]]'
        sites().to_file(view := tmp_path / "a.gpkg", layer="a")
        with closing(sqlite3.connect(view)) as database:
            database.executescript(
                "PRAGMA writable_schema = ON; UPDATE sqlite_master SET rootpage = 0, sql = "
                f"'CREATE VIRTUAL TABLE a USING VirtualOGR(''/vsicurl/{url}'')' WHERE name = 'a';"
            )
        for content, cause in [
            (kml(more=link), "not followed"),
            (f'<!DOCTYPE kml [<!ENTITY a SYSTEM "{url}">]>' + kml("&a;"), "entities"),
            (vrt, "VRT"),
            (zipped({"a.vrt": vrt}), "zip archive"),
            (zipped(parts | {"layer.shp": vrt}), "zip archive"),
            (zipped(parts | {"layer.prj": grid}), "names another file"),
            (zipped(parts | {"layer.prj": url}), "not known"),
            (feature("Point", [1, 2]) | {"crs": {"properties": {"href": url}}}, "not known"),
            (view.read_bytes(), "not followed|damaged"),
        ]:
            with pytest.raises(InputError, match=cause):
                load_targets(save(content))
        with pytest.warns(InputWarning, match="not followed"):
            assert len(load_targets(save(kml(POINT, more=link)))) == 1
        british = save(feature("Point", [530_000, 180_000]) | {"crs": crs_member("EPSG:27700")})
        code = (
            f"import os; os.environ.update(PROJ_NETWORK='ON', PROJ_NETWORK_ENDPOINT={url!r}, "
            f"PROJ_USER_WRITABLE_DIRECTORY={str(tmp_path)!r}); import satenv; "
            f"print(*satenv.load_targets({str(british)!r}).latitude_deg)"
        )
        latitude = subprocess.check_output([sys.executable, "-c", code], timeout=60)
        assert float(latitude) == pytest.approx(51.504, abs=1e-3)
        assert select.select([listener], [], [], 0)[0] == []
