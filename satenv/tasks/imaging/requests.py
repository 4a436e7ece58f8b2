"""An episode's requests: drawn in clusters, or one for each row of the user's targets."""

import math
from datetime import datetime
from typing import NamedTuple

import numpy as np

from satenv import limits
from satenv.errors import InputError
from satenv.inputs.ground.targets import Targets
from satenv.jit import F1, I1, expanded, streams

CENTRES = 40
SCATTER_RAD = 0.12
CENTRE_SINES = (-0.8, 0.9)  # of the latitude
PARETO_SHAPE = 1.5
OPEN_STEPS = (120, 720)
_CENTRES, _MEMBERSHIP, _SCATTER, _VALUES, _WINDOWS, FORECAST, SKY = streams.OWN_PURPOSES[:7]


class Requests(NamedTuple):
    """R requests, in order of their target. Times are in seconds from the episode's start."""

    target: I1
    value: F1
    arrival_s: F1  # from when the agent knows of it
    release_s: F1  # from when it can be fulfilled
    deadline_s: F1  # until just before this


def _uniform(key: int, purpose: int, count: int) -> F1:
    draws = np.empty(count)
    streams.fill_uniform(key, purpose, draws)
    return draws


def _normal(key: int, purpose: int, count: int) -> F1:
    draws = np.empty(count)
    streams.fill_normal(key, purpose, 0, draws)
    return draws


def draw_targets(key: int, names: tuple[str, ...]) -> Targets:
    """Places scattered round centres of Pareto weights, with log-normal values."""
    count = len(names)
    height, turn, tail = _uniform(key, _CENTRES, 3 * CENTRES).reshape(3, CENTRES)
    z = CENTRE_SINES[0] + (CENTRE_SINES[1] - CENTRE_SINES[0]) * height
    level = np.sqrt(1 - z * z)
    centres = np.array([level * np.cos(math.tau * turn), level * np.sin(math.tau * turn), z])
    weights = np.cumsum((1 - tail) ** (-1 / PARETO_SHAPE))
    centre = np.searchsorted(weights, weights[-1] * _uniform(key, _MEMBERSHIP, count))
    scatter = _normal(key, _SCATTER, 3 * count).reshape(count, 3).T
    x, y, z = centres[:, centre] + SCATTER_RAD * scatter
    latitude, longitude = np.arctan2(z, np.sqrt(x * x + y * y)), np.arctan2(y, x)
    values = np.exp(_normal(key, _VALUES, count))
    return Targets(names, np.degrees(latitude), np.degrees(longitude), values)


def draw_windows(key: int, count: int, horizon: int, step_s: float) -> tuple[F1, F1]:
    """Releases and deadlines. Every other request is open from the start."""
    when, length = _uniform(key, _WINDOWS, 2 * count).reshape(count, 2).T
    release: F1 = np.floor(when * horizon) * (np.arange(count) % 2)
    steps = OPEN_STEPS[0] + np.floor(length * (OPEN_STEPS[1] - OPEN_STEPS[0] + 1))
    return release * step_s, (release + steps) * step_s


def given_windows(targets: Targets, start: datetime) -> tuple[F1, F1]:
    """The releases and deadlines of the user's rows. One that has none is open throughout."""
    if targets.windows is None:
        return np.zeros(len(targets)), np.full(len(targets), math.inf)
    return targets.windows.seconds(start)


def requests_of(
    values: F1, windows: tuple[F1, F1], span_s: float, revisit_s: float | None, announced: bool
) -> Requests:
    """With a revisit, each period from a release is a request, known as soon as the first is."""
    release_s, deadline_s = windows
    target, arrival_s = np.arange(len(values)), np.maximum(release_s, 0.0) * (not announced)
    if revisit_s is None:
        return Requests(target, values, arrival_s, release_s, deadline_s)
    first = np.maximum(np.floor(-release_s / revisit_s), 0)  # earlier periods are over already
    end = np.ceil((np.minimum(deadline_s, span_s) - release_s) / revisit_s - 1e-9)
    periods = np.maximum(end - first, 1)
    if periods.sum() > limits.MAX_REQUESTS:
        raise InputError(
            f"revisit_hours={revisit_s / 3600:g} makes {periods.sum():,.0f} requests, past the "
            f"limit of {limits.MAX_REQUESTS:,}. Raise it, or use fewer targets."
        )
    target, period = expanded(first.astype(np.int64), periods.astype(np.int64))
    opens_s, closes_s = (release_s[target] + (period + k) * revisit_s for k in (0, 1))
    closes_s = np.minimum(closes_s, deadline_s[target])
    return Requests(target, values[target], arrival_s[target], opens_s, closes_s)


def in_steps(seconds: F1, step_s: float) -> F1:
    """Rounded, since 1.1 hours come to a hair over 66 minutes and must not reach into the next."""
    return np.round(seconds / step_s, 7)
