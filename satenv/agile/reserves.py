"""Storage and batteries along one satellite's images, as the search counts them."""

import math
from typing import NamedTuple

import numpy as np

from satenv import InputError
from satenv.agile.candidates import Candidates, cosine_between, turn_s
from satenv.agile.problem import AgileProblem
from satenv.jit import F1, F2, I1, inlined, kernel

_SHADOW_STEP_S = 5.0  # sunlight counts only one such step inside its ends
_CONTACT_ERROR_S, _SHORTEST_CONTACT_S = 0.1, 6.0
_SLACK = 1e-9


class Reserves(NamedTuple):
    """N satellites and K slots."""

    storage: float
    sent: F1  # (K,) at least, from the period's start
    sent_at_most: F1  # (K,) for the bound
    power: F2  # (N, 6) the capacity and the first level in J; charging, idling, imaging, slewing
    dawn_and_dusk_s: F1  # by turns, satellite by satellite, each ending in ∞
    first_dawn: I1  # (N,)
    span_s: float


def reserves_of(problem: AgileProblem, candidates: Candidates) -> Reserves:
    own, n = problem.agility, len(problem.costs)
    watts = own.charge_w, own.idle_w, own.imaging_w, own.slew_w
    power = np.column_stack([3600 * own.battery_wh, 3600 * own.initial_wh, *watts])
    edges = [np.append(_sunlight(problem, j), math.inf) for j in range(n)]
    sent = np.zeros((2, len(candidates.start_s)))
    if problem.storage < math.inf:
        for j, spells in enumerate(problem.mission.setting.contacts.spells(problem.span_s)):
            slots = slice(*candidates.first_slot[j : j + 2])
            sure = spells[np.diff(spells)[:, 0] > _SHORTEST_CONTACT_S]
            error = np.array([_CONTACT_ERROR_S, -_CONTACT_ERROR_S])
            for out, padded in zip(sent, (sure + error, spells - error), strict=True):
                out[slots] = problem.sent_per_s * time_within(padded, candidates.start_s[slots])
    firsts = np.cumsum([0, *map(len, edges[:-1])])
    reserves = Reserves(
        problem.storage, sent[0], sent[1], power, np.concatenate(edges), firsts, problem.span_s
    )
    nothing = np.full(len(candidates.start_s), -1)
    for j in range(n):
        if overdrawn(candidates, reserves, nothing, j)[0] >= 0:
            raise InputError(
                f"The battery of {problem.mission.constellation.names[j]} runs out even with no "
                "images. Raise initial_wh or charge_w, lower idle_w, or plan fewer hours."
            )
    return reserves


def time_within(spells: F2, until_s: F1) -> F1:
    """How long the spells (start, end) have lasted by each time."""
    return np.sum([np.clip(until_s - a, 0, b - a) for a, b in spells] or [0 * until_s], axis=0)


def _sunlight(problem: AgileProblem, j: int) -> F1:
    if problem.agility.battery_wh[j] == math.inf:
        return np.zeros(0)
    times = _SHADOW_STEP_S * np.arange(-1, problem.span_s / _SHADOW_STEP_S + 3)
    lit = problem.propagator(j).track(times).sunlit[:, 0]
    sure = lit[:-3] & lit[1:-2] & lit[2:-1] & lit[3:]
    return _SHADOW_STEP_S * np.flatnonzero(np.diff(sure, prepend=False, append=False)).astype(float)


@kernel
def overdrawn(c: Candidates, own: Reserves, at: I1, j: int) -> tuple[int, int]:
    """The slots from which and up to which a reserve falls short, or −1 twice if none does.

    `at` has each slot's image, or −1.
    """
    if own.storage < math.inf:
        held, sent, since = 0.0, 0.0, c.first_slot[j]
        for k in range(c.first_slot[j], c.first_slot[j + 1]):
            if at[k] >= 0:
                held, sent = max(held - (own.sent[k] - sent), 0.0) + 1, own.sent[k]
                since = k if held <= 1 else since
                if held > own.storage + _SLACK:
                    return since, k + 1
    if own.power[j, 0] < math.inf:
        return _drained(c, own, at, j)
    return -1, -1


@kernel
def _drained(c: Candidates, own: Reserves, at: I1, j: int) -> tuple[int, int]:
    level, edge, now, last, since = own.power[j, 1], own.first_dawn[j], 0.0, -1, c.first_slot[j]
    for k in range(c.first_slot[j], c.first_slot[j + 1]):
        if at[k] >= 0:
            image, start = at[k], c.start_s[k]
            turn = c.first_turn_s[image]
            if last >= 0:
                cosine = min(cosine_between(c.sight, last, image), 1.0)
                turn = turn_s(c.turning, j, math.acos(cosine))
            level, edge = _run(own, j, level, edge, now, start - turn, 0.0)
            since = k if level >= own.power[j, 0] else since
            level, edge = _run(own, j, level, edge, start - turn, start, own.power[j, 5])
            level, edge = _run(own, j, level, edge, start, c.end_s[image], own.power[j, 4])
            now, last = c.end_s[image], image
            if level < 0:
                return since, k + 1
    level, edge = _run(own, j, level, edge, now, own.span_s, 0.0)
    if level < 0:
        return since, c.first_slot[j + 1]
    return -1, -1


@inlined
def _run(
    own: Reserves, j: int, level: float, edge: int, now: float, until: float, load: float
) -> tuple[float, int]:
    """The battery's level after a time with one more load, or a negative one if it ran out."""
    while now < until and level >= 0:
        then = min(own.dawn_and_dusk_s[edge], until)
        charge = own.power[j, 2] * ((edge - own.first_dawn[j]) % 2)
        level = min(level + (charge - own.power[j, 3] - load) * (then - now), own.power[j, 0])
        now, edge = then, edge + (1 if then < until else 0)
    return level, edge
