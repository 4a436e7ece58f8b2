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
    lowest, highest = CENTRE_SINES
    z = lowest + (highest - lowest) * height
    axis_distance = np.sqrt(1 - z * z)
    angle = math.tau * turn
    centres = np.array([axis_distance * np.cos(angle), axis_distance * np.sin(angle), z])
    cumulative_weights = np.cumsum((1 - tail) ** (-1 / PARETO_SHAPE))
    membership = _uniform(key, _MEMBERSHIP, count)
    centre = np.searchsorted(cumulative_weights, cumulative_weights[-1] * membership)
    scatter = _normal(key, _SCATTER, 3 * count).reshape(count, 3).T
    x, y, z = centres[:, centre] + SCATTER_RAD * scatter
    latitude = np.arctan2(z, np.sqrt(x * x + y * y))
    longitude = np.arctan2(y, x)
    values = np.exp(_normal(key, _VALUES, count))
    return Targets(names, np.degrees(latitude), np.degrees(longitude), values)


def draw_windows(key: int, count: int, horizon: int, step_s: float) -> tuple[F1, F1]:
    """Releases and deadlines. Every other request is open from the start."""
    release_draws, length_draws = _uniform(key, _WINDOWS, 2 * count).reshape(count, 2).T
    release: F1 = np.floor(release_draws * horizon)
    release[::2] = 0.0
    shortest, longest = OPEN_STEPS
    steps = shortest + np.floor(length_draws * (longest - shortest + 1))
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
    target = np.arange(len(values))
    arrival_s = np.zeros(len(values)) if announced else np.maximum(release_s, 0.0)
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
    opens_s = release_s[target] + period * revisit_s
    closes_s = np.minimum(release_s[target] + (period + 1) * revisit_s, deadline_s[target])
    return Requests(target, values[target], arrival_s[target], opens_s, closes_s)


def in_steps(seconds: F1, step_s: float) -> F1:
    """Rounded, since 1.1 hours come to just over 66 minutes and must not reach into the next."""
    return np.round(seconds / step_s, 7)
