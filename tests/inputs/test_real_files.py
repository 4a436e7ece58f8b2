"""Files as their providers served them. They may not be redistributed, so they lie outside."""

import json
from contextlib import nullcontext

import numpy as np
import pytest
from sgp4 import omm
from sgp4.api import SatrecArray
from skyfield.api import EarthSatellite, load
from skyfield.iokit import parse_tle_file
from support import DATA, needs_data

from satenv.errors import InputError, InputWarning
from satenv.inputs.ground.loading import load_targets
from satenv.inputs.orbits.loading import load_constellation

pytestmark = needs_data


def skyfield_satellites(path):
    timescale = load.timescale(builtin=True)
    parse = {".json": json.load, ".csv": omm.parse_csv, ".xml": omm.parse_xml}.get(path.suffix)
    with path.open(encoding="utf-8-sig") as stream:
        if parse is None:
            return list(parse_tle_file((line.encode() for line in stream), timescale))
        return [EarthSatellite.from_omm(timescale, fields) for fields in parse(stream)]


def positions_km(satrecs, moment):
    julian_date = moment.timestamp() / 86_400 + 2440587.5
    return SatrecArray(satrecs).sgp4(np.full(3, julian_date), np.array([0, 0.3, 1]))[1]


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("celestrak_planet.tle", 136),
        ("omm_celestrak_planet.json", 136),
        ("celestrak_iridium_next.tle", 80),
        ("celestrak_oneweb.tle", 651),
        ("celestrak_starlink.tle", 10_238),
        ("celestrak_weather.tle", 70),
        ("celestrak_decaying.tle", 67),
        ("omm_celestrak_analyst_6digit.json", 589),
        ("spacetrack_flock_history.3le", 131),
        ("twoline_bom_first200lines.txt", 100),
        ("alpha5_saramago_derived.tle", 1),
        ("omm_celestrak_stations.csv", 27),
        ("omm_celestrak_vanguard.xml", 1),
        ("omm_spacetrack_sample.json", 8),
        ("omm_spacetrack_sample.xml", 8),
    ],
)
def test_orbits_agree_with_skyfield(name, count):
    path = DATA / "orbits" / name
    stale = pytest.warns(InputWarning, match="22 satellites are stale")
    with stale if "analyst" in name else nullcontext():
        constellation = load_constellation(path)
    assert len(constellation) == count
    start = constellation.median_epoch
    farthest_first = sorted(
        skyfield_satellites(path), key=lambda s: -abs(s.epoch.utc_datetime() - start)
    )
    nearest = {satellite.model.satnum: satellite.model for satellite in farthest_first}
    theirs = positions_km([nearest[number] for number in constellation.catalog_numbers], start)
    ours = positions_km(constellation.satrecs(), start)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=0.05)


def test_tle_and_omm_of_one_fleet_agree():
    tle = load_constellation(DATA / "orbits" / "celestrak_planet.tle")
    message = load_constellation(DATA / "orbits" / "omm_celestrak_planet.json")
    assert tle.catalog_numbers == message.catalog_numbers
    first, second = (positions_km(c.satrecs(), tle.median_epoch) for c in (tle, message))
    assert np.linalg.norm(first - second, axis=-1).max() < 0.01


def test_a_servers_refusal_is_quoted():
    with pytest.raises(InputError, match="Invalid query"):
        load_constellation(DATA / "orbits" / "celestrak_error_reply.tle")


@pytest.mark.parametrize(
    ("name", "weight", "count"),
    [
        ("volcanoes.csv", None, 1571),
        ("us_cities_2014.csv", "pop", 3228),
        ("firms_modis_24h.csv", "frp", 16_017),
        ("ne_110m_populated_places.geojson", "pop_max", 243),
        ("usgs_earthquakes_1day.geojson", None, 158),
    ],
)
def test_targets(name, weight, count):
    assert len(load_targets(DATA / "targets" / name, weight=weight)) == count


def test_stations_without_coordinates_are_counted():
    with pytest.warns(InputWarning, match="5 rows without coordinates"):
        assert len(load_targets(DATA / "targets" / "eccc_weather_stations.csv")) == 8779
