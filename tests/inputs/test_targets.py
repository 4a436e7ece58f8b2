import numpy as np
import pytest
from inputs.samples import TARGETS_CSV, box_ring, collection, feature

from satenv.errors import InputError, InputWarning
from satenv.inputs.ground import targets as targets_module
from satenv.inputs.ground.loading import load_targets
from satenv.inputs.ground.targets import targets_from_pairs

POINTS = collection(
    feature("Point", [-46.63, -23.55, 760], NAME="São Paulo", pop=12.5),
    feature("MultiPoint", [[10.75, 59.91]], NAME="Oslo", pop="0.75"),
)


def with_header(header):
    return TARGETS_CSV.replace("name,lat,lon,pop", header)


@pytest.mark.parametrize(
    "content",
    [
        TARGETS_CSV,
        TARGETS_CSV.encode("cp1252"),
        TARGETS_CSV.replace(",", "\t").encode("utf-16"),
        TARGETS_CSV.replace(",", " | "),
        TARGETS_CSV.replace(",", ";").replace(".", ","),
        TARGETS_CSV.replace("ã", "a\u0303").replace(" ", "\xa0").replace("-", "−"),
        TARGETS_CSV.replace("\n", ",\n\n,,,,\n  "),
        TARGETS_CSV.replace("São Paulo", '"São Paulo"').replace(",", "   "),
        TARGETS_CSV.replace("Oslo", '# north, far\nname,lat,lon,pop\n "Oslo" '),
        TARGETS_CSV.replace("-46.63", "313.37"),
        TARGETS_CSV.replace("Oslo", "\x1b[32mOslo\x1b[0m\0"),
        "sep=,\nSites, latitude, longitude\n\n" + TARGETS_CSV,
        '"Our" sites\nExported,2026-01-01\n' + TARGETS_CSV,
        with_header("# Site Name,LATITUDE (°N),Longitude [deg],POP"),
        with_header('City,"Latitude\n(deg)",Long.,Pop'),
        with_header("place,decimalLatitude,decimalLongitude,pop"),
        with_header("id,site_lat,site_lng,pop"),
        with_header("name,Y,X,pop\n,degrees_north,degrees_east,"),
        "name,lat,Lon (°W),pop\nSão Paulo,-23.55,46.63,12.5\nOslo,59.91,-10.75,0.75",
        "name,lat,lon,pop\nSão Paulo,23.55 S,W46.63°,12.5\nOslo,59°54′36″N,10 45 e,0.75",
        "name,lat,NS,lon,EW,pop\nSão Paulo,23.55,S,46.63,W,12.5\nOslo,59.91,N,10.75,E,0.75",
        'name,lat,lon,pop\nSão Paulo,"-23,55","-46,63","12,500"\nOslo,"59,91","10,75","0,750"',
        POINTS,
        POINTS["features"],
    ],
    ids=lambda content: ascii(content)[:30],
)
def test_one_list_in_many_spellings(save, content):
    targets = load_targets(save(content), weight="pop")
    assert targets.names == ("São Paulo", "Oslo")
    np.testing.assert_allclose(targets.latitude_deg, [-23.55, 59.91])
    np.testing.assert_allclose(targets.longitude_deg, [-46.63, 10.75])
    assert targets.weights.tolist() == [12.5, 0.75]


def test_names_and_weights_are_optional(save):
    targets = load_targets(save("lon,lat,weight\n1,2,7\n3,4,8"))
    assert targets.names == ("Target 1", "Target 2")
    assert (targets.latitude_deg.tolist(), targets.weights.tolist()) == ([2, 4], [1, 1])


def test_columns_can_be_named(save):
    path = save("Title\nWer,Hoch,Rechts,lat\nA,1,2,3")
    targets = load_targets(path, columns={"latitude": "hoch", "longitude": "Rechts", "name": "Wer"})
    assert (targets.names, targets.latitude_deg[0], targets.longitude_deg[0]) == (("A",), 1, 2)
    with pytest.raises(InputError, match="Did you mean 'Rechts'"):
        load_targets(path, columns={"longitude": "Recht"})
    with pytest.raises(InputError, match="Did you mean 'latitude'"):
        load_targets(path, columns={"latitud": "Hoch"})


def test_decimal_degrees_win_over_a_bare_label(save):
    text = "Latitude,Longitude,Latitude (Decimal Degrees),Longitude (Decimal Degrees)\n1,2,3,4"
    assert load_targets(save(text)).latitude_deg.tolist() == [3]


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ('lat,lon,w\n1.5,2,"1,250"', 1250),
        ("lat;lon;w\n1,5;2;1.250", 1250),
        ("lat;lon;w\n1;2;1,250", 1.25),
        ("lat,lon,w\n1,2,1.250", 1.25),
        ("lat;lon;w\n1;2;1\xa0250,5", 1250.5),
        ('lat,lon,w\n1,2,"1,250"\n1,2,"1,250,000"', 1250),
    ],
)
def test_thousands_separators_follow_the_rest_of_the_file(save, text, weight):
    assert load_targets(save(text), weight="w").weights[0] == weight


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon,w\n1,2,1\n139.7,35.7,1", "line 3: .*look swapped"),
        ("lat,lon,w\n2.3 E,48.9 N,1", "line 2: .*look swapped"),
        ("lat,lon,w\n1,400,1", "line 2: .*out of range"),
        ("lat,lon,w\n-33 S,2,1", "sign and a hemisphere"),
        ("lat,lon,w\n33°61',2,1", "bad minutes"),
        ("lat,lon,w\n1,,1", "line 2: the longitude '' is not an angle"),
        ("lat,lon,w\ninf,2,1", "not an angle"),
        ("lat,lon,w\n48,9,2,3,1", "line 2: the row has 5 cells"),
        ('lat,lon,w,name\n1,2,1,"open\n3,4,1,b\n', "line 2: .*quotes"),
        ("lat,lon,w\n1,2,-1", "line 2: the weight is -1"),
        ("lat,lon,w\n1,2,", "line 2: .*'w'.*empty"),
        ("lat,lon,w\n1,2,0", "every weight is 0"),
        ('lat,lon,w\n1,2,"1,250"', "could mean 1250 or 1.25"),
        ("name,lat,lon,w\na,1,2,1\nb,3,4,1\nTotal,4,6,2", "line 4: this row sums up"),
        ("// sites\n{}", "line 1, column 1: not valid JSON"),
        ("lat,lon,w\n", "no record has coordinates"),
        ("lat,lon,v\n1,2,3", "no column 'w'"),
        ("48.9,2.3\n1,2", "line 1: no column for the latitude or longitude"),
        ("start_lat,end_lat,lon,w\n1,2,3,4", "could each be the latitude"),
        ("lat (rad),lon (rad),w\n1,2,3", "radians"),
        (feature("Point", [35.7, 139.7], w=1), "feature 1: .*longitude first"),
        (feature("Point", [1], w=1), "not a position"),
        (feature("Point", [1, 2], w=None), "feature 1: .*'w'"),
        (feature("Polygon", [box_ring(0, 0, 1, 1)]), "region="),
        ([{"a": 1, "b": 2}], "record 1: no coordinates"),
        (POINTS | {"crs": {"properties": {"name": "Site grid"}}}, "Site grid.*WGS84"),
    ],
)
def test_bad_targets_are_named(save, content, message):
    with pytest.raises(InputError, match=message):
        load_targets(save(content), weight="w")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TARGETS_CSV + "Atlantis,,,1\nMu,NA,NA,1\nSource: us", "3 rows .*line 4, 5, 6"),
        (TARGETS_CSV.replace(",0.75", ""), "1 row with fewer cells"),
        (collection(feature(None, None), *POINTS["features"]), "1 feature without coordinates"),
    ],
)
def test_incomplete_records_give_one_warning(save, content, message):
    with pytest.warns(InputWarning, match=message) as caught:
        targets = load_targets(save(content))
    assert (len(targets), len(caught)) == (2, 1)


def test_pairs_are_copied_and_wrapped():
    pairs = np.array([[10.0, 350.0], [-90.0, 180.0]])
    assert targets_from_pairs(pairs).longitude_deg.tolist() == [-10, 180]
    assert pairs[0, 1] == 350


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([(0, 0), (139.7, 35.7)], "pair 2: .*swapped"),
        ([(np.nan, 0)], "out of range"),
        ([], "shape"),
        ([1, 2], "shape"),
        ([(1, 2), (3,)], "pairs of numbers"),
        ([("a", "b")], "pairs of numbers"),
    ],
)
def test_bad_pairs_are_named(pairs, message):
    with pytest.raises(InputError, match=message):
        targets_from_pairs(pairs)


def test_the_limit_holds_for_every_source(save, monkeypatch):
    monkeypatch.setattr(targets_module, "MAX_TARGETS", 1)
    for path in (save(TARGETS_CSV), save(POINTS)):
        with pytest.raises(InputError, match="the limit"):
            load_targets(path)
    with pytest.raises(InputError, match="the limit"):
        targets_from_pairs([(0, 0), (1, 1)])
