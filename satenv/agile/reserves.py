"""Storage and batteries along one satellite's images.

Contacts and sunlight are both counted short, so a schedule that fits here fits the exact ones.
"""

import math
from typing import NamedTuple

import numpy as np

from satenv.agile.candidates import Candidates
from satenv.agile.problem import AgileProblem
from satenv.agile.turns import cosine_between, turn_time_s
from satenv.errors import InputError
from satenv.jit import F1, F2, I1, inlined, kernel

_SHADOW_STEP_S = 5.0  # sunlight counts only one such step inside its ends
_CONTACT_ERROR_S = 0.1  # more than the error in the ends of a contact
_INWARDS_S = np.array([_CONTACT_ERROR_S, -_CONTACT_ERROR_S])
_SHORTEST_CONTACT_S = 6.0  # a shorter one is not relied on
_IDLE_STEP_S = 1800.0  # between two looks at whether an idle battery is full
_STORAGE_SLACK = 1e-9  # images


class Batteries(NamedTuple):
    """Those of N satellites."""

    capacity_j: F1  # (N,) infinite where there is no limit
    initial_j: F1  # (N,)
    charge_w: F1  # (N,)
    idle_w: F1  # (N,)
    imaging_w: F1  # (N,)
    slew_w: F1  # (N,)
    dawn_and_dusk_s: F1  # in alternation, satellite by satellite, each ending in ∞
    first_dawn: I1  # (N,) each satellite's place in that


class Levels(NamedTuple):
    """The reserves of N satellites after their latest images, or at the period's start."""

    held: F1  # (N,) the images on board, as the latest started
    sent: F1  # (N,) `sent_at_least` at that start
    charge_j: F1  # (N,) as it ended
    since_s: F1  # (N,) when that was
    edge: I1  # (N,) the next dawn or dusk then, as an index in `dawn_and_dusk_s`


class Reserves(NamedTuple):
    """The storage and the batteries of N satellites, which have K slots in all."""

    storage: float  # in images; infinite for no limit
    sent_at_least: F1  # (K,) the images that contacts can send, from the period's start to a slot
    sent_at_most: F1  # (K,) the same with contacts counted long, which a bound needs
    batteries: Batteries
    span_s: float
    levels: Levels  # before the first of the slots


def reserves_of(problem: AgileProblem, candidates: Candidates) -> Reserves:
    """A problem's reserves at its candidates' slots. It refuses a battery that idling empties."""
    sent_at_least, sent_at_most = _sent_by_slot(problem, candidates)
    batteries = _batteries_of(problem)
    reserves = Reserves(
        storage=problem.storage,
        sent_at_least=sent_at_least,
        sent_at_most=sent_at_most,
        batteries=batteries,
        span_s=problem.span_s,
        levels=Levels(
            held=np.zeros(problem.satellites),
            sent=np.zeros(problem.satellites),
            charge_j=batteries.initial_j.copy(),
            since_s=np.zeros(problem.satellites),
            edge=batteries.first_dawn.copy(),
        ),
    )
    no_images = np.full(len(candidates.start_s), -1)
    for satellite, name in enumerate(problem.mission.constellation.names):
        first_short, _ = overdrawn(candidates, reserves, no_images, satellite)
        if first_short >= 0:
            raise InputError(
                f"The battery of {name} runs out even with no images. Raise initial_wh or "
                "charge_w, lower idle_w, or plan fewer hours."
            )
    return reserves


def time_within(intervals: F2, until_s: F1) -> F1:
    """How long some intervals, rows of a start and an end, have lasted by each time `until_s`."""
    if not len(intervals):
        return np.zeros(len(until_s))
    return np.sum([np.clip(until_s - start, 0, end - start) for start, end in intervals], axis=0)


def surely_sent(problem: AgileProblem, contacts: F2, until_s: F1) -> F1:
    """The images that one satellite's contacts can send by each time, counted short."""
    reliable = contacts[np.diff(contacts)[:, 0] > _SHORTEST_CONTACT_S]
    return problem.sent_per_s * time_within(reliable + _INWARDS_S, until_s)


def _sent_by_slot(problem: AgileProblem, candidates: Candidates) -> tuple[F1, F1]:
    """The fields `sent_at_least` and `sent_at_most`."""
    at_least = np.zeros(len(candidates.start_s))
    at_most = np.zeros(len(candidates.start_s))
    if problem.storage == math.inf:
        return at_least, at_most
    for j, contacts in enumerate(problem.mission.setting.contacts.spells(problem.span_s)):
        slots = slice(candidates.first_slot[j], candidates.first_slot[j + 1])
        start_s = candidates.start_s[slots]
        at_least[slots] = surely_sent(problem, contacts, start_s)
        at_most[slots] = problem.sent_per_s * time_within(contacts - _INWARDS_S, start_s)
    return at_least, at_most


def _batteries_of(problem: AgileProblem) -> Batteries:
    agility = problem.agility
    edges = [np.append(_dawn_and_dusk_s(problem, j), math.inf) for j in range(problem.satellites)]
    return Batteries(
        capacity_j=3600.0 * agility.battery_wh,
        initial_j=3600.0 * agility.initial_wh,
        charge_w=agility.charge_w.astype(float),
        idle_w=agility.idle_w.astype(float),
        imaging_w=agility.imaging_w.astype(float),
        slew_w=agility.slew_w.astype(float),
        dawn_and_dusk_s=np.concatenate(edges),
        first_dawn=np.cumsum([0, *map(len, edges[:-1])]),
    )


def _dawn_and_dusk_s(problem: AgileProblem, satellite: int) -> F1:
    """When sunlight starts and stops counting. There are none for a satellite with no battery."""
    if problem.agility.battery_wh[satellite] == math.inf:
        return np.zeros(0)
    times_s = _SHADOW_STEP_S * np.arange(-1, problem.span_s / _SHADOW_STEP_S + 3)
    lit = problem.propagator(satellite).track(times_s).sunlit[:, 0]
    # A step counts if it is lit at both its ends, and one step beyond each.
    step_counts = lit[:-3] & lit[1:-2] & lit[2:-1] & lit[3:]
    changes = np.flatnonzero(np.diff(step_counts, prepend=False, append=False))
    return _SHADOW_STEP_S * changes.astype(float)


@kernel
def overdrawn(
    candidates: Candidates, reserves: Reserves, image_in_slot: I1, satellite: int
) -> tuple[int, int]:
    """The slots first : end whose images overdraw a satellite's reserve, or −1 twice if none do.

    They run from when the storage was last empty, or the battery last full, to the first shortfall.
    `image_in_slot` (K,) is the schedule, with each slot's image or −1.
    """
    if reserves.storage < math.inf:
        held = reserves.levels.held[satellite]
        sent = reserves.levels.sent[satellite]
        since = candidates.first_slot[satellite]
        for slot in range(candidates.first_slot[satellite], candidates.first_slot[satellite + 1]):
            if image_in_slot[slot] >= 0:
                held = held_with_image(reserves, held, sent, slot)
                sent = reserves.sent_at_least[slot]
                if held <= 1:
                    since = slot
                if overflows(reserves, held):
                    return since, slot + 1
    if reserves.batteries.capacity_j[satellite] < math.inf:
        return _battery_overdrawn(candidates, reserves, image_in_slot, satellite)
    return -1, -1


@inlined
def held_with_image(reserves: Reserves, held: float, sent: float, slot: int) -> float:
    """Lindley's recurrence, held ← max(held − sent since the last image, 0) + 1."""
    return max(held - (reserves.sent_at_least[slot] - sent), 0.0) + 1


@inlined
def overflows(reserves: Reserves, held: float) -> bool:
    return held > reserves.storage + _STORAGE_SLACK


@kernel
def _battery_overdrawn(
    candidates: Candidates, reserves: Reserves, image_in_slot: I1, j: int
) -> tuple[int, int]:
    """`overdrawn` for the battery of satellite j, which for each image idles, turns and images."""
    batteries = reserves.batteries
    level = reserves.levels.charge_j[j]
    edge = reserves.levels.edge[j]
    free_s = reserves.levels.since_s[j]
    previous = -1
    since = candidates.first_slot[j]
    for slot in range(candidates.first_slot[j], candidates.first_slot[j + 1]):
        image = image_in_slot[slot]
        if image < 0:
            continue
        start_s, end_s = candidates.start_s[slot], candidates.end_s[image]
        turn_s = candidates.first_turn_s[image]
        if previous >= 0:
            cosine = min(cosine_between(candidates.sights, previous, image), 1.0)
            turn_s = turn_time_s(candidates.turning, j, math.acos(cosine))
        turns_at_s = start_s - turn_s
        level, edge = idled(batteries, j, level, edge, free_s, turns_at_s)
        if level >= batteries.capacity_j[j]:
            since = slot
        level, edge = imaged(batteries, j, level, edge, turns_at_s, start_s, end_s)
        if level < 0:
            return since, slot + 1
        free_s = end_s
        previous = image
    level, edge = idled(batteries, j, level, edge, free_s, reserves.span_s)
    if level < 0:
        return since, candidates.first_slot[j + 1]
    return -1, -1


@inlined
def idled(
    batteries: Batteries, j: int, level: float, edge: int, now_s: float, until_s: float
) -> tuple[float, int]:
    """`_advance` with no load."""
    return _advance(batteries, j, level, edge, now_s, until_s, 0.0)


@inlined
def imaged(
    batteries: Batteries,
    j: int,
    level: float,
    edge: int,
    turns_at_s: float,
    start_s: float,
    end_s: float,
) -> tuple[float, int]:
    """`_advance` through a turn and its image."""
    level, edge = _advance(batteries, j, level, edge, turns_at_s, start_s, batteries.slew_w[j])
    return _advance(batteries, j, level, edge, start_s, end_s, batteries.imaging_w[j])


@inlined
def lasts_to_the_end(reserves: Reserves, j: int, level: float, edge: int, now_s: float) -> bool:
    """Whether a battery that only idles from now on never runs out.

    One that gets full does last, since `reserves_of` has refused any that idling empties.
    """
    batteries = reserves.batteries
    while now_s < reserves.span_s and 0 <= level < batteries.capacity_j[j]:
        until_s = min(now_s + _IDLE_STEP_S, reserves.span_s)
        level, edge = idled(batteries, j, level, edge, now_s, until_s)
        now_s = until_s
    return level >= 0


@inlined
def _advance(
    batteries: Batteries,
    j: int,
    level: float,
    edge: int,
    now_s: float,
    until_s: float,
    load_w: float,
) -> tuple[float, int]:
    """The level of satellite j at `until_s`, negative if it ran out, and its next dawn or dusk.

    `edge` is the next one at `now_s`, as an index in `dawn_and_dusk_s`. Between two of them,
    level ← min(level + (charge × sunlit − idle − load) Δt, capacity).
    """
    while now_s < until_s and level >= 0:
        then_s = min(batteries.dawn_and_dusk_s[edge], until_s)
        sunlit = (edge - batteries.first_dawn[j]) % 2  # 1 if the next is a dusk
        net_w = batteries.charge_w[j] * sunlit - batteries.idle_w[j] - load_w
        level = min(level + net_w * (then_s - now_s), batteries.capacity_j[j])
        if then_s < until_s:
            edge += 1
        now_s = then_s
    return level, edge
