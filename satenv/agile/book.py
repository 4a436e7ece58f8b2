"""What stays the same through an episode: its requests, their candidate images, and their skies.

The book holds the truth. What is not known yet is never shown, since `progress` says what is.
"""

import math
from typing import NamedTuple

import numpy as np

from satenv.agile.candidates import Candidates, list_candidates
from satenv.agile.problem import AgileProblem
from satenv.agile.reserves import Reserves, reserves_of, surely_sent
from satenv.agile.skies import Skies
from satenv.agile.turns import turn_times_s
from satenv.jit import F1, F2, I1
from satenv.tolerances import spendable

PREVIEW_MARGIN_S = 100.0  # beyond the time of a turn of 180°
BIN_S = 30.0  # in which the crowd of requests along a satellite's path is counted
_USUAL_TURN_DEG = 30.0
_UNIT_TURN_DEG = 90.0


class RequestPasses(NamedTuple):
    """The P passes in which R requests can be imaged, request by request."""

    first_of_request: I1  # (R + 1,) request r has the passes from this entry to the next
    satellite: I1  # (P,)
    access: I1  # (P,) as the candidates number it
    last_start_s: F1  # (P,)
    bin: I1  # (P,) of the time midway between its first start and its last
    last_image: I1  # the candidate with the last start, for each number in `access`


class Timing(NamedTuple):
    """Lengths of time for each of N satellites."""

    preview_s: F1
    notice_s: F1  # of the clouds; negative where there is none
    usual_turn_s: F1  # of 30°
    unit_s: F1  # a turn of 90°, in which the observation counts time


class Book(NamedTuple):
    """R requests and N satellites, over B bins of time."""

    candidates: Candidates
    reserves: Reserves
    skies: Skies
    passes: RequestPasses
    timing: Timing
    value: F1  # (R,)
    arrival_s: F1  # (R,)
    by_arrival: I1  # (R,)
    costs: F1  # (N,)
    budget: float  # the most that may be spent in all
    sent_by_bin: F2  # (N, B) the images that contacts can send by the end of each


def new_book(problem: AgileProblem, skies: Skies, notice_s: float | None) -> Book:
    candidates = list_candidates(problem)
    requests = problem.requests
    bin_ends_s = np.arange(1, math.ceil(problem.span_s / BIN_S) + 1).astype(float) * BIN_S
    sent_by_bin = np.zeros((problem.satellites, len(bin_ends_s)))
    if problem.storage < math.inf:
        for j, contacts in enumerate(problem.mission.setting.contacts.spells(problem.span_s)):
            sent_by_bin[j] = surely_sent(problem, contacts, bin_ends_s)
    return Book(
        candidates=candidates,
        reserves=reserves_of(problem, candidates),
        skies=skies,
        passes=_request_passes(candidates, len(requests.value)),
        timing=_timing(candidates, notice_s),
        value=np.array(requests.value, float),
        arrival_s=requests.arrival_s,
        by_arrival=np.argsort(requests.arrival_s, kind="stable"),
        costs=problem.costs,
        budget=float(spendable(problem.total_budget)),
        sent_by_bin=sent_by_bin,
    )


def _request_passes(candidates: Candidates, requests: int) -> RequestPasses:
    firsts, lasts = (np.flatnonzero(links < 0) for links in candidates.shifted.T)
    last_image = np.full(candidates.access.max(initial=0) + 1, -1)
    last_image[candidates.access[lasts]] = lasts
    firsts = firsts[np.argsort(candidates.request[firsts], kind="stable")]
    access = candidates.access[firsts]
    first_slot, last_slot = candidates.slot[firsts], candidates.slot[last_image[access]]
    middle_s = (candidates.start_s[first_slot] + candidates.start_s[last_slot]) / 2
    return RequestPasses(
        first_of_request=np.searchsorted(candidates.request[firsts], np.arange(requests + 1)),
        satellite=candidates.satellite[first_slot],
        access=access,
        last_start_s=candidates.start_s[last_slot],
        bin=(middle_s / BIN_S).astype(np.int64),
        last_image=last_image,
    )


def _timing(candidates: Candidates, notice_s: float | None) -> Timing:
    satellites = np.arange(len(candidates.first_slot) - 1)

    def turn_s(angle_deg: float) -> F1:
        angles_rad = np.full(len(satellites), math.radians(angle_deg))
        return turn_times_s(candidates.turning._replace(margin_rad=0.0), satellites, angles_rad)

    preview_s = turn_s(180) + PREVIEW_MARGIN_S
    if notice_s is None:
        notices_s = preview_s
    else:
        notices_s = np.minimum(preview_s, notice_s if notice_s > 0 else -1.0)
    return Timing(preview_s, notices_s, turn_s(_USUAL_TURN_DEG), turn_s(_UNIT_TURN_DEG))
