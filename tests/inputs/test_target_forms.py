"""Tables of targets as they come: each is read rightly, or refused with its cause."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from inputs.samples import collection, feature

from satenv.errors import InputError, InputWarning
from satenv.inputs.ground.loading import load_targets

CASES = Path(__file__).parent / "cases"
RECORD = {"name": "Alpha", "lat": -33.5, "lon": -70.25}


def check(targets, expected):
    assert targets.names == tuple(expected)
    found = np.column_stack([targets.latitude_deg, targets.longitude_deg])
    np.testing.assert_allclose(found, list(expected.values()), atol=1e-3)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("hemisphere-columns-at-end.csv", {"Alpha": (-33.45, -70.67), "Beta": (-31.95, 115.86)}),
        ("hemisphere-one-axis.csv", {"Alpha": (40.42, -3.7), "Beta": (41.9, 12.5)}),
        ("hemisphere-spanish.csv", {"Alfa": (-33.45, -70.67), "Beta": (-12.05, -77.04)}),
        ("dms-columns.csv", {"Alpha": (-33.9, -70.667)}),
        ("dms-short-labels.csv", {"Alpha": (40.5, -80.75)}),
        ("name-column-region.csv", {"Alpha": (38.9, -76.4), "Beta": (39.2, -76.5)}),
        ("name-column-unseen.csv", {"Alpha": (55, -3.5), "Beta": (40, -3.5)}),
        ("wkt-column.csv", {"Alpha": (-33.45, -70.67)}),
        ("json-records.json", {"Alpha": (-33.45, -70.67)}),
    ],
)
def test_cases(name, expected):
    check(load_targets(CASES / name), expected)


@pytest.mark.parametrize(
    "content",
    [
        "NS,EW,name,lat,lon\nSouth,West,Alpha,33.5,70.25",
        "name,lat,lon,Hemisphere\nAlpha,33.5,70.25,SW",
        "name,lat,lon,hemisphere\nAlpha,-33.5,-70.25,Southern",
        "name,lat,,lon,\nAlpha,33.5,S,70.25,W",
        "name,GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\nAlpha,33.5,S,70.25,W",
        "nom;latitude;longitude;N/S;E/O\nAlpha;33,5;70,25;Sud;Ouest",
        "Name;Breite;Länge;N/S;O/W\nAlpha;33,5;-70,25;S;W",
        "Nombre,Latitud,Longitud\nAlpha,33.5 S,70.25 O",
        "Nombre,Latitud Sur,Longitud Oeste\nAlpha,33.5,70.25",
        "name,lat_sign,lat,lon_sign,lon\nAlpha,-,33.5,-1,70.25",
        "name,lat,lon\n,°S,°W\nAlpha,33.5,70.25",
        "name,lat,lon,wind\nAlpha,-33.5,-70.25,N",
        "name,LATD,LATM,LOND,LONM\nAlpha,-33,30,-70,15",
        "name,LatD,LatM,NS,lon\nAlpha,3.3E+01,30,S,-70.25",
        "name,lat,lon,lat minutes,lon minutes\nAlpha,-33,-70,30,15",
        "name,Latitude,,,Longitude,,\n,deg,min,sec,deg,min,sec\nAlpha,-33,29,59.9,-70,15,0",
        "name,lat,lon,lat_min,lat_max\nAlpha,-33.5,-70.25,1,2",
        "name;shape\nAlpha;Point Z (-70.25 -33.5 9)",
        'name,"lat, lon"\nAlpha,"-33.5, -70.25"',
        "name,lon/lat\nAlpha,-70.25 -33.5",
        "name,coordinates\nAlpha,33°30'S 70°15'W",
        {"count": 1, "data": {"sites": [RECORD]}},
        RECORD,
        [{"name": "Alpha", "location": {"lat": 33.5, "lng": -70.25}, "N/S": "S"}],
        [{"name": "Alpha", "at": {"type": "Point", "coordinates": [-70.25, -33.5]}}],
    ],
    ids=lambda content: ascii(content)[:40],
)
def test_one_target_in_many_forms(save, content):
    check(load_targets(save(content)), {"Alpha": (-33.5, -70.25)})


@pytest.mark.parametrize(
    "text", ["Breite,Länge,O/W\n1.5,2.5,O", "lat,lon,grade\n1.5,2.5,S", "lat,lon,wind\n1.5,2.5,W"]
)
def test_letters_that_flip_nothing(save, text):
    check(load_targets(save(text)), {"Target 1": (1.5, 2.5)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,q\n1.5,2.5,S", "line 2: .*may be the latitude's hemisphere"),
        ("lat,lon,hemisphere\n1.5,2.5,O", "west in Spanish"),
        ("lat,lon,N/S\n-1.5,2.5,N", "disagrees"),
        ("lat,lon,N/S\n1.5,2.5,S\n3,4,", "line 3: .*no hemisphere"),
        ("lat,lon\nrad,rad\n1,2", "radians"),
        ("lat,lon\ngrads,grads\n1,2", "grads"),
        ("lat,lon,units\n1,2,radians", "radians"),
        ("lat,West longitude\n1,2", "in doubt"),
        ("lat,lon (°W)\n1,-2", "in doubt"),
        ("lat,a,lon,b\n1,30,2,15", "minutes"),
        ("latd,latm,lond,lonm\n1,2,3,4\n1,2,3,4\n,2,3,4", "line 4: .*not an angle"),
        ("lat,lon,min\n1,2,15", "minutes"),
        ('wkt\n"SRID=3857;POINT (1 2)"', "3857"),
        ('wkt\n"LINESTRING (1 2, 3 4)"', "not one point"),
        ('{"a": [{"lat": 1, "lon": 2}], "b": [{"lat": 1, "lon": 2}]}', "could each hold"),
    ],
)
def test_doubt_is_an_error(save, text, message):
    with pytest.raises(InputError, match=message):
        load_targets(save(text))


def test_a_pair_of_unknown_order_warns(save):
    with pytest.warns(InputWarning, match="which angle comes first"):
        check(load_targets(save('name,location\nAlpha,"1.5,2.5"')), {"Alpha": (1.5, 2.5)})


def test_naming_the_degrees_keeps_their_minutes():
    columns = {"latitude": "LatD", "longitude": "LonD"}
    check(load_targets(CASES / "dms-short-labels.csv", columns=columns), {"Alpha": (40.5, -80.75)})


@pytest.mark.parametrize("kind", [int, str])
def test_positions_count_from_0(kind):
    with pytest.raises(InputError, match="positions, counted from 0"):
        load_targets(CASES / "no-header.csv")
    columns = {"latitude": kind(2), "longitude": kind(3)}
    expected = {"Alpha": (35.68, 139.69), "Beta": (28.66, 77.21)}
    check(load_targets(CASES / "no-header.csv", columns=columns), expected)


def test_positions_pass_over_a_header_and_not_over_minutes(save):
    columns = {"latitude": 0, "longitude": 2}
    check(load_targets(save("a,b,c\n1.5,Alpha,2"), columns=columns), {"Alpha": (1.5, 2)})
    with pytest.raises(InputError, match="minutes"):
        load_targets(save("33,30,70,15"), columns=columns)


def test_blank_weights_become_0(save):
    points = collection(*(feature("Point", [1, 2], population=n) for n in (900000, None, 40000)))
    for path in (CASES / "blank-weight.csv", save(points)):
        with pytest.warns(InputWarning, match="1 blank weight .* became 0") as caught:
            weights = load_targets(path, weight="population").weights
        assert (weights.tolist(), len(caught)) == ([900000, 0, 40000], 1)


def test_the_property_that_tells_features_apart_names_them(save):
    points = [feature("Point", [1, 2], region_name="North", port=name) for name in ("Aa", "Bb")]
    assert load_targets(save(collection(*points))).names == ("Aa", "Bb")


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("wkt,deadline_h\nPOINT (1 2),1.5", None),
        ('{"lat": 1, "lon": 2, "deadline_h": 1.5}\n{"lat": 1, "lon": 2}', None),
        ("1.5,2,2026-01-01T01:30Z", {"latitude": 0, "longitude": 1, "deadline": 2}),
    ],
)
def test_deadlines_are_read_in_every_form(save, content, columns):
    windows = load_targets(save(content), columns=columns).windows
    assert windows.after(datetime(2026, 1, 1, tzinfo=UTC))[1][0] == 5400
