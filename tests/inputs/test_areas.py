"""Polygons as points that share their value, against pyproj's areas and distances."""

import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from inputs.other_formats import zipped

from satenv import InputError, load_targets
from satenv.inputs.ground.region import load_region

CASES, EARTH = Path(__file__).parent / "cases", pyproj.Geod(ellps="WGS84")
SHAPES = {
    "box": shapely.box(10, 40, 13, 42),
    "polar": shapely.box(-20, 80, 40, 86),
    "holed": shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2),
    "across 180": shapely.box(178, -20, 182, -18),
    "west of -180": shapely.box(-182, -20, -178, -18),
    "two parts": shapely.box(0, 0, 1, 2) | shapely.box(5, 60, 7, 62),
}


def feature(shape, **properties):
    return {"type": "Feature", "geometry": shape.__geo_interface__, "properties": properties}


def area_km2(shape):
    return abs(EARTH.geometry_area_perimeter(shapely.segmentize(shape, 0.05))[0]) / 1e6


def gaps_km(targets):
    x, y = np.broadcast_arrays(targets.longitude_deg, targets.latitude_deg[:, None])
    distances = EARTH.inv(x, y.T, x.T, y)[2] / 1000
    return np.sort(distances, axis=1)[:, 1]


@pytest.mark.parametrize("name", SHAPES)
def test_points_are_spaced_inside_and_share_the_value(name):
    shape = SHAPES[name]
    targets = load_targets(feature(shape, name="A", value=6), weight="value", spacing_km=20)
    assert set(targets.names) == {"A"}
    assert targets.weights.sum() == pytest.approx(6)
    assert len(targets) == pytest.approx(area_km2(shape) / 400, rel=0.2)
    assert np.median(gaps_km(targets)) == pytest.approx(20, rel=0.03)
    x, y = targets.longitude_deg, targets.latitude_deg
    assert np.any([shapely.intersects_xy(shape, x + turn, y) for turn in (-360, 0, 360)], 0).all()


def test_shares_are_by_area():
    near, far = shapely.get_parts(SHAPES["two parts"])
    targets = load_targets(feature(near | far), spacing_km=20)
    share = targets.weights[targets.latitude_deg < 30].sum()
    assert share == pytest.approx(area_km2(near) / (area_km2(near) + area_km2(far)), rel=0.01)


def parallel(latitude, first, step):
    """A ring round the nearer pole, with longitudes from -180 to 180."""
    return [[(first + step * i + 180) % 360 - 180, latitude] for i in range(360 // abs(step))]


def corners(west, south, east, north):
    return shapely.get_coordinates(shapely.box(west, south, east, north)).tolist()


BAND = corners(-180, -60, 180, 0)
HOLES = {  # the rings, and the boxes (west, south, east, north) that they mean
    "far from the middle": (
        [BAND, corners(140, -40, 175, -5)],
        (-180, -60, 180, 0),
        (140, -40, 175, -5),
    ),
    "across 180": ([BAND, corners(160, -40, 200, -5)], (-180, -60, 180, 0), (160, -40, 200, -5)),
    "a turn away": (
        [corners(150, 0, 220, 40), corners(-170, 10, -150, 30)],
        (150, 0, 220, 40),
        (190, 10, 210, 30),
    ),
    "across a cap's first meridian": (
        [parallel(50, 20, 30), corners(0, 55, 40, 75)],
        (0, 50, 360, 90),
        (0, 55, 40, 75),
    ),
    "round the north pole": (
        [parallel(50, 0.1, 30), parallel(70, 100.7, -30)],
        (0, 50, 360, 90),
        (0, 70, 360, 90),
    ),
    "round the south pole": (
        [parallel(-50, 0.1, -30), parallel(-70, 33.3, 30)],
        (0, -90, 360, -50),
        (0, -90, 360, -70),
    ),
}


def in_box(box, latitude, longitude):
    west, south, east, north = box
    return ((longitude - west) % 360 < east - west) & (south < latitude) & (latitude < north)


@pytest.mark.parametrize("name", HOLES)
def test_a_hole_is_left_out_of_an_area_and_of_a_region(name):
    rings, outline, hole = HOLES[name]
    polygon = {"type": "Polygon", "coordinates": rings}
    targets = load_targets(polygon, spacing_km=250)
    assert not in_box(hole, targets.latitude_deg, targets.longitude_deg).any()
    square_degrees = shapely.box(*outline).area - shapely.box(*hole).area
    assert targets.areas[0].shape.area == pytest.approx(square_degrees)

    y, x = np.arange(-89.5, 90), np.arange(0.5, 360)
    expected = in_box(outline, y[:, None], x) & ~in_box(hole, y[:, None], x)
    assert (load_region(polygon).mask(y, x) == expected).all()


def test_a_thin_strip_has_points_all_along_and_a_speck_has_one():
    strip = load_targets(feature(shapely.LineString([(0, 0), (3, 2)]).buffer(0.001)), spacing_km=20)
    assert 10 <= len(strip) <= 21  # it is 400 km long
    assert gaps_km(strip).max() < 45
    assert load_targets(feature(shapely.box(0, 0, 1e-4, 1e-4)), spacing_km=20).weights.tolist() == [
        1
    ]


def test_a_book_of_points_and_polygons():
    targets = load_targets(CASES / "areas-mixed.geojson", spacing_km=2)
    assert targets.names == ("Alpha", *["Field"] * (len(targets) - 1))
    assert (targets.weights[0], targets.weights[1:].sum()) == pytest.approx((1, 1))
    with pytest.raises(InputError, match=r"feature 2.*area_spacing_km"):
        load_targets(CASES / "areas-mixed.geojson")


def test_points_take_the_window_from_a_table_and_from_records(save):
    box = shapely.box(0, 0, 1, 1)
    table = f'name,wkt,deadline_h\nP,POINT (5 6),1\nA,"{box.wkt}",2\nQ,POINT (7 8),3\n'
    shapes = shapely.Point(5, 6), box, shapely.Point(7, 8)
    records = [{"geometry": s.__geo_interface__, "deadline_h": i} for i, s in enumerate(shapes, 1)]
    for content in (table, records):
        targets = load_targets(save(content), spacing_km=60)
        assert targets.windows.after(datetime(2026, 1, 1))[1].tolist() == [
            3600,
            *[7200] * 4,
            10_800,
        ]
        assert targets.latitude_deg[[0, -1]].tolist() == [6, 8]


@pytest.mark.parametrize("spacing_km", [1e-9, 0.1, 0, -1, "5"])
def test_a_bad_spacing_is_refused(spacing_km):
    with pytest.raises(InputError, match="spacing_km"):
        load_targets(feature(SHAPES["box"]), spacing_km=spacing_km)


def test_a_region_may_lie_west_of_minus_180():
    grid = np.arange(-29.5, 0), np.arange(0.5, 360)
    east = load_region((175, -20, 185, -10)).mask(*grid)
    assert east.sum() == 100
    for west in (CASES / "region-past-minus-180.geojson", (-185, -20, -175, -10)):
        assert (load_region(west).mask(*grid) == east).all()
    with pytest.raises(InputError, match="latitude -20, longitude -400 "):
        load_region(shapely.Polygon([(-400, -20), (0, 0), (0, 5)]))


@pytest.mark.parametrize("form", ["kmz", "geojson", "csv"])
def test_too_many_places_are_refused_before_they_are_parsed(save, form, monkeypatch):
    monkeypatch.setattr("satenv.inputs.ground.sources.read_content", pytest.fail)
    content = {
        "kmz": lambda: zipped({"doc.kml": "<kml>" + "<Placemark><Point></Point>" * 200_001}),
        "geojson": lambda: json.dumps([{"type": "Feature"}] * 700_000),
        "csv": lambda: "lat,lon\n" + "1.5,2.5\n" * 500_000,
    }
    with pytest.raises(InputError, match="200,000 targets, the limit"):
        load_targets(save(content[form]()))
