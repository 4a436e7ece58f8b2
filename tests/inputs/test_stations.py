"""Each station has its own elevation mask, and a height is never one."""

from pathlib import Path

import numpy as np
import pytest
from support import DATA, IMAGING, needs_data, started

from satenv import InputError, InputWarning
from satenv.inputs.ground.stations import load_stations

NORTH, SOUTH = (78.2, 15.4), (-72.0, 2.5)


def contact(stations, **keywords):
    env = started(IMAGING, stations=stations, horizon=200, **keywords)
    return env.outlook().supplies[0].refill


@pytest.fixture
def stations(save):
    return lambda label, a, b: save(f"name,lat,lon,{label}\nN,78.2,15.4,{a}\nS,-72.0,2.5,{b}\n")


def test_the_masks_of_a_file_are_as_the_keyword():
    masked = contact(Path(__file__).parent / "cases" / "stations-masks.csv")
    assert (masked == contact([NORTH, SOUTH], station_elevation_deg=40)).all()
    assert 0 < 5 * masked.sum() < contact([NORTH, SOUTH]).sum()


def test_each_has_its_own_and_a_blank_takes_the_keyword(stations):
    both = contact(stations("mask", 30, ""), station_elevation_deg=5)
    each = contact([NORTH], station_elevation_deg=30) + contact([SOUTH], station_elevation_deg=5)
    np.testing.assert_allclose(both, each, atol=1e-9)


@pytest.mark.parametrize(
    "label", ["min_elevation", "Elevation mask (°)", "minEl", "horizon_mask_deg", "elevation_deg"]
)
def test_a_mask_in_any_spelling(stations, label):
    assert load_stations(stations(label, 7.5, "20°"), None, None, True).masks_deg.tolist() == [
        7.5,
        20,
    ]


@pytest.mark.parametrize(
    ("label", "height"),
    [("elevation_m", 5), ("min_elevation (m)", 5), ("alt", 5), ("elevation", 458)],
)
def test_a_height_is_passed_over_in_silence(stations, label, height):
    assert load_stations(stations(label, height, 20), None, None, True).masks_deg is None


@pytest.mark.parametrize(
    ("label", "cell"),
    [("elevation", 5), ("limit", "5°"), ("mask", "hilly"), ("opens", "2026-01-01")],
)
def test_what_may_be_a_mask_or_a_time_is_named(stations, label, cell):
    path = stations(label, cell, cell)
    with pytest.warns(InputWarning, match=f"'{label}'.*station_columns"):
        unread = contact(path)
    assert (unread == contact(path, station_columns={"unused": [label]})).all()


def test_a_mask_can_be_named_or_turned_off(stations):
    assert contact(stations("elevation", 40, 40), station_columns={"mask": "elevation"}).sum() < (
        contact(stations("mask", 40, 40), station_columns={"mask": None}).sum() / 5
    )


@pytest.mark.parametrize(("label", "cell"), [("mask", 95), ("mask", "low"), ("mask_rad", 0.1)])
def test_a_bad_mask_names_its_line(stations, label, cell):
    with pytest.raises(InputError, match=r"line \d.*A mask is from 0"):
        contact(stations(label, 0.2, cell), station_columns={"mask": label})


@needs_data
def test_real_stations_give_no_warning():
    assert len(load_stations(DATA / "targets" / "ksat_stations.geojson", None, None, True)) == 36
