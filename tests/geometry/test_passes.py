"""The pass table against skyfield alone."""

from contextlib import closing
from datetime import UTC, datetime, timedelta
from importlib.resources import files

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle
from skyfield.api import EarthSatellite, load, load_file, wgs84
from skyfield.framelib import itrs
from skyfield.nutationlib import iau2000b_radians
from support import DATA, needs_data

import satenv
from satenv.geometry import arcs
from satenv.geometry.passes import PassFinder, Points
from satenv.geometry.propagation import Propagator, Times
from satenv.inputs.ground.loading import load_targets
from satenv.inputs.orbits.loading import load_constellation
from satenv.scenario.pass_table import PassSearch

TIMESCALE = load.timescale()
START = datetime(2026, 1, 1, 0, 7, 13, tzinfo=UTC)
CORNERS = [(90, 0), (-90, 0), (89.9, 100), (0, 180), (0, -180), (40, 179.99), (-40, -179.99)]
ORBITS = {  # revolutions a day, eccentricity, inclination, argument of perigee
    "low": (15.2, 0.001, 97.4, 0),
    "lowest": (16.2, 0.0, 51.6, 0),
    "polar": (14.3, 0.0, 90, 0),
    "retrograde": (15.5, 0.0, 179, 0),
    "eccentric": (10.8, 0.18, 34, 40),
    "navigation": (2.0056, 0.01, 55, 0),
    "molniya": (2.006, 0.74, 63.4, 270),
    "transfer": (2.28, 0.728, 7, 178),
    "geostationary": (1.0027, 0.0002, 0.05, 0),
    "geosynchronous": (1.0027, 0.075, 43, 270),
}


def orbit_file(folder, orbit, bstar=0.0):
    """A TLE file of one satellite with its epoch at 2026-01-01, and skyfield's reading of it."""
    motion, eccentricity, *angles = ORBITS[orbit]
    (inclination, perigee), satrec = np.radians(angles), Satrec()
    elements = eccentricity, perigee, inclination, 5.5, motion * 2 * np.pi / 1440, 1.0
    satrec.sgp4init(WGS72, "i", 1, 27_760.0, bstar, 0.0, 0.0, *elements)
    lines, path = export_tle(satrec), folder / f"{orbit}.tle"
    path.write_text("\n".join([orbit, *lines, ""]))
    return path, EarthSatellite(*lines)


def times(seconds, start=START):
    time = TIMESCALE.utc(*start.timetuple()[:5], start.second + np.asarray(seconds, float))
    time._nutation_angles_radians = iau2000b_radians(time)  # quicker, and it cancels in the frame
    return time


def seconds_of(table, column, start=START):
    return (table[column] - np.datetime64(start.replace(tzinfo=None))) / np.timedelta64(1, "s")


def fixed_km(satellite, seconds, start=START):
    return satellite.at(times(seconds, start)).frame_xyz(itrs).km.T


def angle_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1)))


def look(satellite_km, places):
    """The off-nadir angle and the elevation, for positions (n, 3) and places (n or 1, 2)."""
    ground, above = (wgs84.latlon(*places.T, m).itrs_xyz.km.T for m in (0, 1e6))
    line = satellite_km - ground
    return angle_deg(line, satellite_km), 90 - angle_deg(line, above - ground)


def sun_deg(places, seconds, start=START):
    with closing(load_file(files("skyfield_data") / "data" / "de421.bsp")) as ephemeris:
        sun = ephemeris["earth"].at(times(seconds, start)).observe(ephemeris["sun"]).apparent()
        return look(sun.frame_xyz(itrs).km.T, places)[1]


def places_for(track_km, half_angle_deg, seed=0, count=24):
    """The poles, the antimeridian, and places about a footprint's radius from the ground track."""
    rng = np.random.default_rng(seed)
    below = track_km[rng.integers(len(track_km), size=count)]
    radius = np.linalg.norm(below, axis=1, keepdims=True)
    sine = np.minimum(radius / 6371 * np.sin(np.radians(half_angle_deg)), 1)
    reach = np.arcsin(sine) - np.arcsin(sine * 6371 / radius)
    x, y, z = (below / radius + 0.7 * reach * rng.normal(size=(count, 3))).T
    latitude = np.arctan2(z, np.hypot(x, y) * (1 - 0.00669438))
    return np.vstack([CORNERS, np.degrees([latitude, np.arctan2(y, x)]).T])


def check(satellite, table, places, seconds, track_km, cone, mask=0.0):
    """Each sample is seen exactly if it is in a pass, and each pass's own figures are right."""
    start, end, closest = (seconds_of(table, name) for name in ("start", "end", "closest"))
    assert (np.diff(start) >= 0).all()
    assert (start <= closest).all()
    assert (closest <= end).all()
    for t in range(len(places)):
        off_nadir, elevation = look(track_km, places[t : t + 1])
        seen, listed = (off_nadir <= cone) & (elevation >= mask), np.zeros(len(seconds), bool)
        unsure = np.zeros(len(seconds), bool)
        mine = np.flatnonzero(table["target_index"] == t)
        assert (start[mine][1:] > end[mine][:-1] + 0.1).all()
        for p in mine:
            during = (seconds >= start[p]) & (seconds <= end[p])
            listed |= during
            unsure |= np.minimum(abs(seconds - start[p]), abs(seconds - end[p])) < 0.5
            assert table["off_nadir_deg"][p] <= off_nadir[during].min(initial=90) + 0.01
        assert seconds[(seen != listed) & ~unsure].tolist() == [], (cone, places[t])

    def at(moments):
        off_nadir, elevation = look(fixed_km(satellite, moments), places[table["target_index"]])
        return off_nadir, np.minimum(cone - off_nadir, elevation - mask)

    off_nadir, margin = at(closest)
    np.testing.assert_allclose(table["off_nadir_deg"], off_nadir, atol=0.003)
    assert margin.min() > -0.003
    inset = np.minimum(0.5, (end - start) / 2)
    for edge, outward, limit in ((start, -1, seconds[0]), (end, 1, seconds[-1])):
        assert (at(edge + 0.5 * outward)[1][abs(edge - limit) > 1e-5] < 0).all()
        assert (at(edge - inset * outward)[1] > -1e-4).all()
    slack = np.where(np.minimum(closest - start, end - closest) < 0.01, 0.01, 1e-5)
    for step in (-1, 1):  # a second either way is no closer
        assert (at(np.clip(closest + step, start, end))[0] > off_nadir - slack).all()
    cut = (abs(start - seconds[0]) < 1e-5) | (abs(end - seconds[-1]) < 1e-5)
    np.testing.assert_array_equal(table["partial"], cut)
    expected = sun_deg(places[table["target_index"]], closest)
    np.testing.assert_allclose(table["sun_elevation_deg"], expected, atol=0.02)


def search(path, places, hours, cone, start=START, **keywords):
    return satenv.passes(
        constellation=path,
        targets=places,
        start=start,
        hours=hours,
        half_angle_deg=cone,
        **keywords,
    )


CASES = {  # hours, seconds between samples, and each half-angle with its elevation mask
    "low": (3, 1, [(0.05, 0), (1.75, 0), (30, 0), (67.4, 0), (67.8, 0), (90, 0), (90, 85)]),
    "lowest": (2, 1, [(0.5, 0), (60, 40), (74.3, 0), (90, 5)]),
    "polar": (3, 1, [(1, 0), (45, 0), (62.6, 0), (90, 10)]),
    "retrograde": (2, 1, [(0.3, 0), (80, 0)]),
    "eccentric": (5, 2, [(0.5, 0), (45, 0), (60, 0), (90, 20)]),
    "navigation": (24, 10, [(0.2, 0), (13.85, 0), (20, 15)]),
    "molniya": (24, 8, [(0.5, 0), (8.2, 0), (12, 0), (40, 0), (90, 30)]),
    "transfer": (22, 8, [(1, 0), (9, 0), (30, 5), (90, 0)]),
    "geostationary": (24, 20, [(0.5, 0), (8.68, 0), (30, 10)]),
    "geosynchronous": (30, 15, [(2, 0), (8.7, 0), (90, 60)]),
}


@pytest.mark.parametrize("orbit", CASES)
def test_passes_match_skyfield(orbit, tmp_path):
    (path, satellite), (hours, spacing, cones) = orbit_file(tmp_path, orbit), CASES[orbit]
    seconds = np.arange(0, 3600 * hours + 1, spacing, dtype=float)
    track_km = fixed_km(satellite, seconds)
    for cone, mask in cones:
        places = places_for(track_km, min(cone, 90 - mask))
        table = search(path, places, hours, cone, min_elevation_deg=mask)
        assert len(table["start"]) >= 5
        check(satellite, table, places, seconds, track_km, cone, mask)


@pytest.mark.parametrize("orbit", ORBITS)
def test_the_path_between_knots_stays_near_sgp4(orbit, tmp_path):
    (path, satellite), knots = orbit_file(tmp_path, orbit), np.arange(0.25, 720, 0.25)
    propagator = Propagator(load_constellation(str(path)), START)
    sampled_path = propagator.paths(Times(START, arcs.KNOT_S * np.arange(721), False))[0]
    positions_km = np.array([arcs.position_km(sampled_path, time) for time in knots])
    errors_km = np.linalg.norm(positions_km - fixed_km(satellite, arcs.KNOT_S * knots), axis=1)
    assert errors_km.max() < (0.03 if ORBITS[orbit][1] > 0.1 else 0.01)


@pytest.mark.parametrize("kept_s", [0, 4000, 10_000])
@pytest.mark.parametrize("period_s", [(37.5, 5000.1), (1210, 1213), (1320, 1440), (1320, 1320)])
def test_any_period_holds_its_part_of_the_passes(period_s, kept_s):
    keywords = {"constellation": "75:24/4/1", "targets": CORNERS, "half_angle_deg": 60}
    inputs, (first, last) = PassSearch(2, keywords), period_s
    arguments = inputs.sensors, Points(*np.array(CORNERS, float).T)
    whole = PassFinder(inputs.constellation, inputs.start).find(*arguments, 0, 7200)
    part = PassFinder(inputs.constellation, inputs.start, kept_s).find(*arguments, first, last)
    cut = (whole.start_s <= first) | (whole.end_s >= last)
    edges = whole.start_s.clip(first), whole.end_s.clip(max=last)
    rows = np.column_stack([whole.satellite, whole.point, *edges, cut])[edges[0] <= edges[1]]
    found = np.column_stack([*part[:4], part.partial])
    assert len(rows) > 3
    np.testing.assert_allclose(sorted(found.tolist()), sorted(rows.tolist()), atol=0.01)


def assert_pairs_are_those_of_the_passes(keywords, first_s, last_s):
    """Returns how many they are."""
    generator = np.random.default_rng(0)
    latitude_deg = np.degrees(np.arcsin(generator.uniform(-1, 1, 1500)))
    points = Points(latitude_deg, generator.uniform(-180, 180, 1500))
    inputs = PassSearch(1, {"targets": CORNERS, "start": START} | keywords)
    finder = PassFinder(inputs.constellation, inputs.start)
    found = finder.find(inputs.sensors, points, first_s, last_s)
    expected = np.unique([found.satellite, found.point], axis=1)
    np.testing.assert_array_equal(finder.pairs(inputs.sensors, points, first_s, last_s), expected)
    return expected.shape[1]


@pytest.mark.parametrize("orbit", ORBITS)
@pytest.mark.parametrize("half_angle_deg", [8, 66, 90])
@pytest.mark.parametrize("sun_deg", [None, 10])
def test_the_pairs_are_those_of_the_passes(orbit, half_angle_deg, sun_deg, tmp_path):
    keywords = {
        "constellation": orbit_file(tmp_path, orbit)[0],
        "half_angle_deg": half_angle_deg,
        "min_sun_elevation_deg": sun_deg,
    }
    periods_s = (37.5, 5000.1), (1320, 1320), (30_000, 60_000)
    assert sum(assert_pairs_are_those_of_the_passes(keywords, *period) for period in periods_s) > 0


def test_the_pairs_follow_each_sensors_need_of_daylight():
    fleet = {"constellation": "75:6/3/1", "targets": CORNERS, "half_angle_deg": 40}
    names = PassSearch(1, fleet).constellation.names
    sensors = [
        {"name": name, "half_angle_deg": 40, "min_sun_elevation_deg": sun_deg}
        for name, sun_deg in zip(names, [None, 0, 30] * 2, strict=True)
    ]
    keywords = {"constellation": "75:6/3/1", "sensors": sensors}
    assert assert_pairs_are_those_of_the_passes(keywords, 100, 3700) > 500


def test_the_pairs_end_when_a_satellite_decays(tmp_path):
    path, _ = orbit_file(tmp_path, "lowest", bstar=0.006)
    keywords = {"constellation": path, "half_angle_deg": 90}
    assert assert_pairs_are_those_of_the_passes(keywords, 0, 48 * 3600) > 0
    assert assert_pairs_are_those_of_the_passes(keywords, 47 * 3600, 48 * 3600) == 0


def test_a_short_pass_is_judged_by_the_sun_at_its_closest_moment(tmp_path):
    path, satellite = orbit_file(tmp_path, "low")
    places = places_for(fixed_km(satellite, np.arange(0, 6000, 10)), 60, count=200)
    every, lit = (search(path, places, 12, 60, min_sun_elevation_deg=sun) for sun in (None, 10))
    sun = sun_deg(places[every["target_index"]], seconds_of(every, "closest"))
    kept = np.where(abs(sun - 10) > 0.02, sun, every["sun_elevation_deg"]) >= 10
    assert 0.1 < kept.mean() < 0.9
    for name in every:
        np.testing.assert_array_equal(lit[name], every[name][kept])


@pytest.mark.parametrize("orbit", ["geostationary", "molniya"])
def test_a_long_pass_is_cut_to_its_daylight(orbit, tmp_path):
    (path, satellite), seconds = orbit_file(tmp_path, orbit), np.arange(15, 48 * 3600, 120.0)
    places = places_for(fixed_km(satellite, seconds), 5, count=8)[len(CORNERS) :]
    for place in places[:, None]:
        every, lit = (search(path, place, 48, 20, min_sun_elevation_deg=sun) for sun in (None, 5))
        lengths = seconds_of(every, "end") - seconds_of(every, "start")

        def during(table, which=slice(None)):
            start, end = (seconds_of(table, name)[which, None] for name in ("start", "end"))
            return ((start <= seconds) & (seconds <= end)).any(axis=0)

        sun = sun_deg(place, seconds)
        judged = during(every, lengths > 3600) & (abs(sun - 5) > 0.02)
        assert judged.any()
        assert not (during(lit) & ~during(every)).any()
        np.testing.assert_array_equal(during(lit)[judged], sun[judged] > 5)


def test_the_suns_elevation_is_right_overhead():
    start = datetime(2026, 1, 1, 0, 0, tzinfo=UTC)
    places = np.array([(-23.02, longitude) for longitude in np.arange(-180, -179, 0.05)])
    inputs = PassSearch(1, {"constellation": "55:24/6/1", "targets": places, "half_angle_deg": 90})
    found = PassFinder(inputs.constellation, start).find(
        inputs.sensors, Points(*places.T), 180, 181
    )
    expected = sun_deg(places[found.point], found.closest_s, start)
    assert expected.max() > 89.95
    np.testing.assert_allclose(found.sun_elevation_deg, expected, atol=0.02)


def test_passes_end_when_a_satellite_decays(tmp_path):
    path, satellite = orbit_file(tmp_path, "lowest", bstar=0.006)
    seconds = np.arange(0, 48 * 3600, 20.0)
    day, fraction = np.full(len(seconds), 2_461_041.5), (seconds + 433) / 86_400
    decay_s = seconds[np.flatnonzero(satellite.model.sgp4_array(day, fraction)[0])[0]]
    track_km = fixed_km(satellite, np.arange(decay_s - 3000, decay_s - 20, 10))
    places = np.vstack([places_for(track_km, 60), places_for(track_km[-14:], 1, count=60)])
    table = search(path, places, 48, 90)
    start, end, closest = (seconds_of(table, name) for name in ("start", "end", "closest"))
    assert decay_s - 140 <= end.max() <= decay_s
    np.testing.assert_array_equal(table["partial"], (start == 0) | (end == end.max()))
    assert look(fixed_km(satellite, closest), places[table["target_index"]])[1].min() > -0.1
    with pytest.warns(satenv.InputWarning, match="cannot be propagated"):
        later = search(path, places, 1, 90, start=START + timedelta(seconds=decay_s + 3600))
    assert len(later["start"]) == 0


def test_an_empty_table_has_the_same_columns(tmp_path):
    path, _ = orbit_file(tmp_path, "lowest")
    empty, full = (search(path, [(latitude, 0)], 24, 90) for latitude in (90, 45))
    assert len(full["start"])
    assert {len(column) for column in empty.values()} == {0}
    assert {k: v.dtype for k, v in empty.items()} == {k: v.dtype for k, v in full.items()}


@needs_data
@pytest.mark.parametrize(
    ("file", "name", "cone", "count", "in_daylight"),
    [
        ("resource", "SENTINEL-2", 10.3, 588, 299),
        ("resource", "LANDSAT", 7.5, 218, 108),
        ("planet", "SKYSAT", 30, 5498, 2661),
        ("planet", "FLOCK", 1.75, 2189, 1109),
    ],
)
def test_real_passes_are_those_of_skyfield_at_one_second(file, name, cone, count, in_daylight):
    """The counts are of skyfield's samples, so they lack passes that hold no whole second."""
    path, start = DATA / "orbits" / f"celestrak_{file}.tle", datetime(2026, 4, 27, 12, tzinfo=UTC)
    cities = DATA / "targets" / "ne_110m_populated_places.geojson"
    for sun, expected in ((10, in_daylight), (None, count)):
        table = search(path, cities, 72, cone, start, name_filter=name, min_sun_elevation_deg=sun)
        sampled = np.ceil(seconds_of(table, "start", start)) <= seconds_of(table, "end", start)
        assert sampled.sum() == pytest.approx(expected, rel=0.002)
    lines, targets = path.read_text().splitlines(), load_targets(str(cities))
    places = np.column_stack([targets.latitude_deg, targets.longitude_deg])[table["target_index"]]
    closest, positions_km = seconds_of(table, "closest", start), np.zeros((len(places), 3))
    for i in range(0, len(lines), 3):
        mine = table["catalog_number"] == int(lines[i + 1][2:7])
        if mine.any():
            positions_km[mine] = fixed_km(
                EarthSatellite(*lines[i + 1 : i + 3]), closest[mine], start
            )
    off_nadir, elevation = look(positions_km, places)
    assert off_nadir.max() <= cone
    assert elevation.min() > 0
    np.testing.assert_allclose(table["off_nadir_deg"], off_nadir, atol=0.003)
    np.testing.assert_allclose(
        table["sun_elevation_deg"], sun_deg(places, closest, start), atol=0.02
    )
