import io
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from inputs.samples import SATELLITES, SENSORS_CSV, as_tle

from satenv.errors import InputError
from satenv.inputs.orbits.loading import load_constellation
from satenv.inputs.sensors import load_sensors
from satenv.scenario import make_scenario

DICTS = [
    {"name": "alpha*", "swath_km": 290.5, "min_sun_elevation_deg": 10},
    {"name": "BETA [DTC]", "half_angle_deg": np.float32(7.5), "targets_per_step": 2},
    {"catalog_number": 182345, "half_angle_deg": 3.25, "min_sun_elevation_deg": -6.5},
]


@pytest.fixture
def load(save):
    def read(source, half_angle=None, sun=None, name_filter=None):
        constellation = load_constellation(save(SATELLITES), name_filter=name_filter)
        source = save(source) if isinstance(source, str) else source
        return load_sensors(source, constellation, half_angle, sun)

    return read


def assert_is_the_sample(table):
    assert table.half_angle_deg == pytest.approx([15.28, 7.5, 3.25], abs=0.03)  # from 530 km
    np.testing.assert_array_equal(table.min_sun_elevation_deg, [10, np.nan, -6.5])
    assert table.targets_per_step.tolist() == [0, 2, 0]


@pytest.mark.parametrize(
    "source",
    [
        SENSORS_CSV,
        SENSORS_CSV + "?ETA*,42,7.5,,n/a,2\n",
        "Sensors\nSatellite;Half-angle (°);Swath width [km];Min. Sun elevation;Targets per step;"
        "Notes\nALPHA 1;;290,5 km;10 deg;;x\n42;7,5°;;;2;\n1 gamma;3,25;;-6,5;;",
        DICTS,
    ],
)
def test_rows_override_the_keywords(load, source):
    assert_is_the_sample(load(source, half_angle=50, sun=30))


def test_a_data_frame_becomes_dicts(load):
    frame = pytest.importorskip("pandas").read_csv(io.StringIO(SENSORS_CSV))
    for form in (frame, frame.set_index("name"), frame.convert_dtypes(), frame.to_dict("records")):
        scenario = make_scenario("SatSelect-v0", {"sensors": form})
        assert_is_the_sample(load(json.loads(json.dumps(scenario.sensors, allow_nan=False))))


def test_keywords_fill_the_gaps(load):
    table = load("name,half_angle_deg\nALPHA 1,5\n*A *[*,\n1 GAMMA,", [1, 2, 3], sun=12)
    assert table.half_angle_deg.tolist() == [5, 2, 3]
    assert table.min_sun_elevation_deg.tolist() == [12] * 3


def test_rows_of_satellites_left_out_are_passed_over(load):
    assert load(SENSORS_CSV, name_filter="beta").half_angle_deg.tolist() == [7.5]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("name,half_angle_deg\nALPHA,5\n*GAMMA,5", r"'ALPHA' .line 2.*'ALPHA 1'.*'BETA"),
        ("name,half_angle_deg\n*,5\n42,6", r"line 3: 'BETA.* 6, but 5 in line 2"),
        ("name,half_angle_deg,min_sun_elevation_deg\n*,5,1\n42,5,", "blank, but 1"),
        ("name,half_angle_deg\n*,", "has no cone"),
        ("name,half_angle_deg\n*,91", "at most 90"),
        ("name,half_angle_deg,swath_km\n*,5,100", "both"),
        ("name,swath_km\n*,6000", "beyond the horizon of 'ALPHA 1'"),
        ("name,swath_km,targets_per_step\n*,60,1.5", "whole number"),
        ("name,swath_km,Swath (km)\n*,60,70", "both give"),
        ("name,swath_km\n,km\n*,60", "line 2: the row names no satellite"),
        ("name,cost\n*,1", "no header"),
        ([{"name": "*", "swath_km": 9, "colour": 1}], "row 1: unknown key 'colour'"),
        ([{"name": "*", "swath_km": True}], "not a number"),
        ([{"swath_km": 9}], "names no satellite"),
        ([], "list of dicts"),
        ([["*", 9]], "list of dicts"),
    ],
)
def test_faults_are_named(load, source, message):
    with pytest.raises(InputError, match=message):
        load(source)


@pytest.mark.parametrize(
    "label", ["half angle (rad)", "swath_m", "swath", "FOV", "min sun", "swat_km", "max targets"]
)
def test_a_column_like_ours_is_not_passed_over(load, label):
    with pytest.raises(InputError, match="seems to describe the sensor"):
        load(f"name,half_angle_deg,{label}\n*,5,1")


def test_a_scenario_file_finds_its_table_and_pickles(tmp_path):
    (tmp_path / "a.tle").write_text(as_tle(SATELLITES))
    (tmp_path / "s.csv").write_text("name,swath_km\n*,3000")
    (tmp_path / "m.toml").write_text('constellation = "a.tle"\nsensors = "s.csv"')
    scenario = make_scenario("SatSelect-v0", {"scenario": tmp_path / "m.toml"})
    assert scenario.files() == [tmp_path / "a.tle", tmp_path / "s.csv"]
    env = gym.make("SatSelect-v0", scenario=tmp_path / "m.toml")
    np.testing.assert_equal(pickle.loads(pickle.dumps(env)).reset(seed=0)[0], env.reset(seed=0)[0])
