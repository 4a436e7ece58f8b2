"""Small problems, and plain reference implementations to test against."""

import itertools
import os
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import satenv
from satenv.tasks import PRESETS

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("SATENV_DATA", "")).expanduser().resolve()
IDS = list(PRESETS)
IMAGING = "SatSelectImaging-v0"
FIELD = "SatSelectField-v0"
IDS_OF_240 = [env_id for env_id in IDS if env_id not in (IMAGING, FIELD)]  # satellites
MODES = ["mask", "scores", "sequential"]
TINY = {"constellation": "60:8/4/1", "altitude_km": 20_000, "targets": 6, "half_angle_deg": 13.5}
BUSY_BOOK = {  # for imaging: looks overlap and repeat, and storage fills, within a short episode
    "constellation": "60:8/4/1",
    "altitude_km": 3000,
    "half_angle_deg": 40,
    "targets": 80,
    "horizon": 50,
    "lookahead": 8,
    "storage": 2,
}

needs_data = pytest.mark.skipif(
    not (os.environ.get("SATENV_DATA") and DATA.is_dir()),
    reason="set SATENV_DATA to the folder of real files, which holds orbits/ and targets/",
)


def started(env_id="SatSelect-v0", seed=0, steps=0, **keywords):
    """A bare environment, some random steps into an episode."""
    env = gym.make(env_id, **keywords).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(seed)
    for _ in range(steps):
        env.step(env.action_space.sample())
    return env


def play(env, policy, seed=0):
    """An episode's return, and the info of each interval."""
    observation, _ = env.reset(seed=seed)
    total, infos, ended = 0.0, [], False
    while not ended:
        observation, reward, terminated, truncated, info = env.step(policy.predict(observation)[0])
        total, ended = total + reward, terminated or truncated
        infos += [info] if satenv.interval_ended(info) else []
    return total, infos


def as_first_picker(path, folder):
    """A copy of an agent's file, in which a picker has the network that 0.3.0 shipped."""
    copied = folder / path.name
    copied.write_bytes(path.read_bytes().replace(b'"picker-2"', b'"picker-1"'))
    return copied


def subsets(elements):
    elements = list(elements)
    sizes = range(len(elements) + 1)
    return [list(subset) for size in sizes for subset in itertools.combinations(elements, size)]


def brute_force(problem):
    """The optimum: the most value within the budget, or the least cost of the threshold."""
    functions = problem.objective if isinstance(problem.objective, list) else [problem.objective]
    ground = np.flatnonzero(problem.available).tolist()
    served = [f for f in functions if f(ground) > 0] or functions
    table = [(min(f(s) for f in served), problem.costs[s].sum()) for s in subsets(ground)]
    if problem.budget is not None:
        return max(value for value, cost in table if cost <= problem.budget * (1 + 1e-12))
    return min(cost for value, cost in table if value >= problem.threshold * (1 - 1e-10))


def additive(gains):
    return lambda indices: float(sum(gains[j] for j in indices))


def tabulated(f, elements):
    table = {frozenset(subset): f(subset) for subset in subsets(range(elements))}
    return lambda indices: table[frozenset(indices)]


def random_cover(rng, elements):
    """A submodular function: the weight of the items that some chosen element covers."""
    covers, weights = rng.random((elements, 10)) < rng.uniform(0.1, 0.5), rng.random(10)
    return tabulated(lambda s: float(weights[covers[s].any(axis=0)].sum()), elements)


def random_design(rng, elements):
    """A weakly submodular function: the variance that some linear measurements remove."""
    rows = rng.normal(size=(elements, 3)) * rng.uniform(0.3, 2)
    prior = np.diag(rng.uniform(0.3, 3, 3))

    def left(s):
        return np.trace(np.linalg.inv(np.linalg.inv(prior) + rows[s].T @ rows[s]))

    return tabulated(lambda s: float(left([]) - left(s)), elements)


def random_problem(rng, elements=6):
    """One or two Python functions under either constraint, with a free element now and then."""
    functions = [
        rng.choice([random_cover, random_design])(rng, elements) for _ in range(rng.integers(1, 3))
    ]
    costs = rng.uniform(0.2, 3, elements) * (rng.random(elements) > 0.05)
    objective = functions[0] if len(functions) == 1 else functions
    available = rng.random(elements) > 0.1
    if rng.random() < 0.5:
        return satenv.Problem(objective, costs, available, budget=rng.uniform(0, 0.8) * costs.sum())
    ceiling = min(f(np.flatnonzero(available).tolist()) for f in functions)
    return satenv.Problem(
        objective, costs, available, threshold=min(rng.uniform(0, 1.2), 1) * ceiling
    )


def sees(positions_km, latitude_deg, longitude_deg, half_angle_deg, min_elevation_deg=0.0):
    """(satellites, points), from skyfield's ellipsoid and plain angles."""
    from skyfield.api import wgs84

    points = wgs84.latlon(latitude_deg, longitude_deg).itrs_xyz.km.T
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    up = np.column_stack(
        [
            np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude),
        ]
    )

    def angle_deg(a, b):
        return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1)))

    line = positions_km[:, None] - points
    off_nadir, elevation = angle_deg(line, positions_km[:, None]), 90 - angle_deg(line, up)
    return (off_nadir <= half_angle_deg) & (elevation >= min_elevation_deg)


def write_tle(path, pattern="98:6/3/1", altitude_km=700, bstar=0.0):
    """A TLE file of a Walker constellation, with its epoch at 2026-01-01."""
    from sgp4.exporter import export_tle

    constellation = started(constellation=pattern, altitude_km=altitude_km).constellation
    constellation.elements["bstar"] = bstar
    pairs = zip(constellation.names, constellation.satrecs(), strict=True)
    path.write_text("".join("\n".join([name, *export_tle(satrec), ""]) for name, satrec in pairs))
    return path
