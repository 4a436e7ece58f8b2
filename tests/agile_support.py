"""A tiny agile mission under one pass, and skyfield's view of its images."""

import itertools
from datetime import UTC, datetime, timedelta

import gymnasium as gym
import numpy as np
from skyfield.api import EarthSatellite, load, wgs84

import baselines
from baselines.writing import write_csv
from satenv.geometry.walker import walker

AGILE = "SatSelectAgile-v0"
SMALL = {"constellation": "star:97.4:6/3/1", "targets": 4000, "hours": 1}
START = datetime(2026, 3, 20, 12, tzinfo=UTC)
TIMES = load.timescale()
CAMERA = {
    "name": "*", "half_angle_deg": 30, "min_sun_elevation_deg": None, "slew_rate_deg_s": 2,
    "slew_acceleration_deg_s2": 0.5, "settle_s": 3, "image_s": 10,
}  # fmt: skip
FLEET = walker("50:1/1/0", 500, START)
NAME = FLEET.names[0]
SATELLITE = EarthSatellite.from_satrec(FLEET.satrecs()[0], TIMES)


def played(name, seed=0, **keywords):
    """The bare agile environment at the end of a policy's episode, and its return."""
    env = gym.make(AGILE, **keywords).unwrapped
    policy = baselines.make_policy(name, env, seed)
    observation, _ = env.reset(seed=seed)
    earned, ended = 0.0, False
    while not ended:
        observation, reward, ended, _, _ = env.step(policy.predict(observation)[0])
        earned += reward
    return env, earned


def moment(seconds):
    return START + timedelta(seconds=float(seconds))


def beneath(seconds):
    place = wgs84.subpoint_of(SATELLITE.at(TIMES.from_datetime(moment(seconds))))
    return np.array([place.latitude.degrees, place.longitude.degrees])


def mission(folder, places, camera=(), **keywords):
    """`places` are each a latitude and a longitude, and perhaps a dict of more columns."""
    rows = [
        {"name": f"T{i}", "lat": float(lat), "lon": float(lon)} | dict(*more)
        for i, (lat, lon, *more) in enumerate(places)
    ]
    write_csv(folder / "targets.csv", rows)
    own = {"constellation": "50:1/1/0", "altitude_km": 500, "start": START, "hours": 0.1}
    weight = {"target_weight": "w"} if "w" in rows[0] else {}
    sensors = [CAMERA | dict(camera)]
    return own | {"targets": str(folder / "targets.csv"), "sensors": sensors} | weight | keywords


def row(target, start_s, length_s=10):
    start, end = (moment(start_s + x).isoformat() for x in (0, length_s))
    return {"satellite": NAME, "target": f"T{target}", "start": start, "end": end}


def lines(place, seconds):
    """Inertial unit vectors (n, 3) to a place, and to nadir."""
    times = TIMES.from_datetimes([moment(one) for one in np.atleast_1d(seconds)])
    above = SATELLITE.at(times).position.km.T
    both = wgs84.latlon(*place[:2]).at(times).position.km.T - above, -above
    return [x / np.linalg.norm(x, axis=1, keepdims=True) for x in both]


def angle(a, b):
    return np.degrees(np.arccos(np.clip(np.sum(a * b, axis=-1), -1, 1)))


def turn_s(degrees, v=2, a=0.5, settle=3):
    return settle + (2 * np.sqrt(degrees / a) if degrees <= v * v / a else degrees / v + v / a)


def brute_force(places, grid_s, length_s, most, v, settle):
    """The best value over all orders and starts, with a margin of 0.02°."""
    starts, options = np.arange(0, 360 - length_s + 1, grid_s), []
    for place in places:
        (first, nadir), (last, later) = (lines(place, starts + x) for x in (0, length_s))
        seen = np.maximum(angle(first, nadir), angle(last, later)) <= 29.98
        options.append(list(zip(starts[seen], first[seen], last[seen], nadir[seen], strict=True)))

    def can_fly(order):
        reached = [(0.0, None)]
        for i in order:
            reached = [
                (start + length_s, last)
                for start, first, last, nadir in options[i]
                if any(
                    start - end
                    >= turn_s(angle(nadir if left is None else left, first) + 0.02, v, 0.5, settle)
                    for end, left in reached
                )
            ]
        return bool(reached)

    orders = (x for n in range(most + 1) for x in itertools.permutations(range(len(places)), n))
    by_value = sorted(((sum(places[i][2]["w"] for i in x), x) for x in orders), reverse=True)
    return next(value for value, order in by_value if can_fly(order))
