"""A copy of an episode with the same past and the same pending decision, and another future."""

import dataclasses
import math

import numpy as np

from satenv.agile.book import Book, new_book
from satenv.agile.episode import Episode, Episodes
from satenv.agile.problem import AgileProblem
from satenv.agile.progress import NOT_ARRIVED, WANTED, Progress, set_status
from satenv.agile.skies import BLOCK_S, draw_skies, kept_skies
from satenv.agile.stepping import list_opportunities
from satenv.agile.turns import TICK_S
from satenv.jit import I1, Pinned, copied, kernel
from satenv.tasks.imaging.requests import OPEN_STEPS


def fork_of(episodes: Episodes, episode: Episode, generator: np.random.Generator) -> Episode:
    key = int(generator.integers(2**63))
    status = episode.progress.status
    last_known = _last_known_blocks(episode)
    kept = kept_skies(episode.book.skies, last_known)
    if (status != NOT_ARRIVED).all():
        skies = episode.book.skies._replace(key=key, last_kept=last_known, kept=kept)
        book = episode.book._replace(skies=skies)
        return Episode(episode.problem, book, copied(episode.progress), list(episode.images))

    problem = _with_other_arrivals(episodes, episode, generator)
    arrived = np.flatnonzero(status != NOT_ARRIVED)
    moved = _same_requests(episode.problem, problem)
    keywords = problem.mission.scenario.task_keywords
    skies = draw_skies(key, problem.requests, keywords.clear_sky)
    skies.chance[moved[arrived]] = episode.book.skies.chance[arrived]
    skies.last_kept[moved[arrived]] = last_known[arrived]
    skies.kept[moved[arrived]] = kept[arrived]
    book = new_book(problem, skies, keywords.cloud_notice_s)

    images = [image._replace(request=int(moved[image.request])) for image in episode.images]
    fork = Episode(problem, book, _carried_over(episode.progress, book, arrived, moved), images)
    if not fork.clock["is_over"]:
        list_opportunities(fork.pinned_book, fork.pinned_progress)
    return fork


def _last_known_blocks(episode: Episode) -> I1:
    """For each request, the last block whose sky some satellite has seen, or −1."""
    candidates = episode.book.candidates
    notice_s = episode.book.timing.notice_s[candidates.satellite]
    slot_is_seen = candidates.start_s - episode.clock["now_s"] <= notice_s + TICK_S
    slot_is_seen &= notice_s >= 0
    has_arrived = episode.progress.status != NOT_ARRIVED
    seen = np.flatnonzero(slot_is_seen[candidates.slot] & has_arrived[candidates.request])
    last_known = np.full(len(has_arrived), -1)
    blocks = (candidates.start_s[candidates.slot[seen]] / BLOCK_S).astype(np.int64)
    np.maximum.at(last_known, candidates.request[seen], blocks)
    for image in episode.images:
        last_known[image.request] = max(last_known[image.request], int(image.start_s / BLOCK_S))
    return last_known


def _with_other_arrivals(
    episodes: Episodes, episode: Episode, generator: np.random.Generator
) -> AgileProblem:
    """Random requests that have not arrived are drawn afresh, and those of a file never arrive.

    A new one lies at the place of some request that has arrived, so it keeps to their clusters.
    """
    problem = episode.problem
    requests = problem.requests
    is_pending = episode.progress.status == NOT_ARRIVED
    pending = np.unique(requests.target[is_pending])
    if not episodes.draws_requests:
        return without_requests(problem, is_pending)

    first = np.searchsorted(requests.target, np.arange(len(problem.targets)))
    last = np.append(first[1:], len(requests.target)) - 1
    release_s, deadline_s = requests.release_s[first], requests.deadline_s[last]
    scenario = problem.mission.scenario
    next_step = math.floor((episode.clock["now_s"] + TICK_S) / scenario.step_s) + 1
    steps = generator.integers(next_step, max(scenario.horizon, next_step + 1), len(pending))
    lengths = generator.integers(*OPEN_STEPS, len(pending), endpoint=True)
    release_s[pending] = scenario.step_s * steps
    deadline_s[pending] = scenario.step_s * (steps + lengths)

    source = np.arange(len(problem.targets))
    source[pending] = generator.choice(np.unique(requests.target[~is_pending]), len(pending))
    values = problem.targets.weights.copy()
    values[pending] = generator.lognormal(size=len(pending))
    targets = dataclasses.replace(
        problem.targets,
        latitude_deg=problem.targets.latitude_deg[source],
        longitude_deg=problem.targets.longitude_deg[source],
        weights=values,
    )
    return episodes.problem_of(problem.mission, (targets, (release_s, deadline_s)))


def without_requests(problem: AgileProblem, is_hidden: np.ndarray) -> AgileProblem:
    """Those requests keep their index, but have no place or value, and never arrive."""
    requests = problem.requests
    return problem._replace(
        targets=problem.targets.with_blanks(np.unique(requests.target[is_hidden])),
        requests=requests._replace(
            value=np.where(is_hidden, 0.0, requests.value),
            arrival_s=np.where(is_hidden, math.inf, requests.arrival_s),
            release_s=np.where(is_hidden, problem.span_s, requests.release_s),
            deadline_s=np.where(is_hidden, problem.span_s, requests.deadline_s),
        ),
        duration_s=np.where(is_hidden, 0.0, problem.duration_s),
        sensor_type=np.where(is_hidden, "", problem.sensor_type),
    )


def _same_requests(old: AgileProblem, new: AgileProblem) -> I1:
    """The new index of each old request that has arrived. Revisits may have changed the others."""
    target = old.requests.target
    revisit = np.arange(len(target)) - np.searchsorted(target, target)
    return np.searchsorted(new.requests.target, target) + revisit


def _carried_over(old: Progress, book: Book, arrived: I1, moved: I1) -> Progress:
    """The same progress, in the numbers of another book."""
    count = len(book.value)
    fleet = copied(old.fleet)
    is_cloudy = fleet.cloudy_request >= 0
    fleet.cloudy_request[is_cloudy] = moved[fleet.cloudy_request[is_cloudy]]
    candidates = book.candidates
    for j, first in enumerate(candidates.first_slot[:-1].tolist()):
        starts_s = candidates.start_s[first : candidates.first_slot[j + 1]]
        fleet.next_slot[j] = first + np.searchsorted(starts_s, old.clock["now_s"].item())
    progress = copied(old)._replace(
        fleet=fleet,
        status=np.full(count, NOT_ARRIVED),
        known_cloudy=np.full(count, -1),
        listed_in=np.full(count, -1),
        crowd=np.zeros_like(old.crowd),
    )
    progress.status[moved[arrived]] = old.status[arrived]
    progress.known_cloudy[moved[arrived]] = old.known_cloudy[arrived]
    _count_crowd(Pinned(book), Pinned(progress))  # type: ignore[arg-type]
    return progress


@kernel
def _count_crowd(book: Book, progress: Progress) -> None:
    for request in range(len(progress.status)):
        if progress.status[request] == WANTED:
            set_status(book, progress, request, WANTED)
