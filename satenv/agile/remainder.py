"""The rest of an episode as an agile mission: as it is known now, or in hindsight."""

import math
from typing import NamedTuple

import numpy as np

from satenv.agile.candidates import Candidates, candidates_where
from satenv.agile.episode import Episode
from satenv.agile.forks import without_requests
from satenv.agile.problem import AgileProblem
from satenv.agile.progress import NOT_ARRIVED, TAKEN, WANTED
from satenv.agile.reserves import Reserves
from satenv.agile.skies import BLOCK_S, are_clear
from satenv.agile.turns import TICK_S, turn_times_s
from satenv.geometry import angles_between
from satenv.jit import B1, F1, copied


class Remainder(NamedTuple):
    """What the agile search takes.

    Attributes:
        problem: The mission, with what is left of the total budget.
        candidates: The images that are left.
        reserves: The storage and the batteries, from their present levels.
        chance: For each candidate, the chance of a clear sky. In hindsight it is 0 or 1.
    """

    problem: AgileProblem
    candidates: Candidates
    reserves: Reserves
    chance: F1

    def where(self, is_kept: B1) -> "Remainder":
        """With only some of the candidates."""
        slots = np.unique(self.candidates.slot[is_kept])
        reserves = self.reserves._replace(
            sent_at_least=self.reserves.sent_at_least[slots],
            sent_at_most=self.reserves.sent_at_most[slots],
        )
        candidates = candidates_where(self.candidates, is_kept)
        return Remainder(self.problem, candidates, reserves, self.chance[is_kept])


def known_remainder(episode: Episode) -> Remainder:
    """The wanted requests with their forecasts, and the images that the fleet can still reach.

    A first turn is from where its satellite points. No sky is shown, but those that images found.
    """
    candidates = episode.book.candidates
    progress = episode.progress
    fleet = progress.fleet
    satellite = candidates.satellite[candidates.slot]
    start_s = candidates.start_s[candidates.slot]
    free_s = np.maximum(fleet.ended_s, episode.clock["now_s"])[satellite]
    is_left = (progress.status[candidates.request] == WANTED) & (start_s >= free_s)
    is_left &= progress.known_cloudy[candidates.request] != (start_s / BLOCK_S).astype(np.int64)

    turn_s = candidates.first_turn_s.copy()
    turning = np.flatnonzero(is_left & fleet.has_imaged[satellite])
    angles_rad = angles_between(
        fleet.sight[satellite[turning]], candidates.sights.at_start[turning]
    )
    turn_s[turning] = turn_times_s(candidates.turning, satellite[turning], angles_rad)
    is_left &= free_s + turn_s <= start_s + TICK_S

    problem = without_requests(episode.problem, progress.status == NOT_ARRIVED)
    chance = episode.book.skies.chance[candidates.request]
    return _remainder(episode, problem, candidates._replace(first_turn_s=turn_s), is_left, chance)


def remainder_in_hindsight(episode: Episode) -> Remainder:
    """Every request that is not fulfilled, and every image of one that starts from now on.

    It has the cloudy images of a satellite that can take some, whatever their requests.
    """
    book = episode.book
    candidates = book.candidates
    fleet = episode.progress.fleet
    is_fulfilled = episode.progress.status == TAKEN
    is_fulfilled[fleet.cloudy_request[fleet.cloudy_request >= 0]] = False
    satellite = candidates.satellite[candidates.slot]
    start_s = candidates.start_s[candidates.slot]
    clear = are_clear(book.skies, candidates.request, start_s)
    sees_all_skies = book.timing.notice_s >= book.timing.preview_s
    is_left = ~is_fulfilled[candidates.request] & (clear | ~sees_all_skies[satellite])
    is_left &= start_s >= np.maximum(fleet.ended_s, episode.clock["now_s"])[satellite]
    return _remainder(episode, episode.problem, candidates, is_left, clear.astype(float))


def _remainder(
    episode: Episode, problem: AgileProblem, candidates: Candidates, is_left: B1, chance: F1
) -> Remainder:
    reserves = episode.book.reserves._replace(levels=copied(episode.progress.fleet.levels))
    spent = float(episode.clock["spent"])
    if spent and problem.total_budget < math.inf:  # with the whole budget's allowance for rounding
        problem = problem._replace(total_budget=max(episode.book.budget - spent, 0.0))
    return Remainder(problem, candidates, reserves, chance).where(is_left)
