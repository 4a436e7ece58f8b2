"""Planning on the ground: the agile planner on the forecast, run again every five minutes."""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.tasks.agile.pointing import WAIT, Pointing
from baselines.tasks.agile.solving import solve
from satenv.agile import Opportunities, Remainder, turn_times_s
from satenv.geometry import angles_between
from satenv.jit import F1, I1

REPLAN_S = 300.0
_EFFORT = 0.1  # of a whole plan's search


class _Uplink(NamedTuple):
    """A plan's images, by satellite and start."""

    episode: int  # its `episode_number`
    made_s: float
    satellite: I1
    request: I1
    start_s: F1
    turns_at_s: F1  # when the turn to it begins


class Ground(Pointing):
    """For agile satellites, a plan on the ground from the forecast, made again every five minutes.

    It plans with no sky, and learns each outcome. A satellite takes its next planned request when
    that is offered, and otherwise waits. It gives a request up once its turn should have begun.
    """

    kind = "agile plan on values × chances, every five minutes"

    def attach(self, env: Any) -> None:
        super().attach(env)
        self._uplinks: dict[int, _Uplink] = {}  # by environment

    def choose(self, observation: dict[str, Any]) -> int:
        now_s = self.view.attribute("time_s")
        uplink = self._uplink(now_s)
        offered: Opportunities = self.view.attribute("opportunities")
        is_offered = np.isin(uplink.request, offered.request)
        can_be_made = (uplink.turns_at_s >= now_s) | (is_offered & (uplink.start_s > now_s))
        is_coming = can_be_made & self.view.attribute("wanted")[uplink.request]
        is_coming &= uplink.satellite == self.view.attribute("satellite")
        if not is_coming.any() or not is_offered[is_coming.argmax()]:
            return WAIT
        return int(np.argmax(offered.request == uplink.request[is_coming.argmax()]))

    def _uplink(self, now_s: float) -> _Uplink:
        episode = self.view.attribute("episode_number")
        uplink = self._uplinks.get(self.serving)
        is_stale = (
            uplink is None
            or uplink.episode != episode
            or math.floor(now_s / REPLAN_S) > math.floor(uplink.made_s / REPLAN_S)
        )
        if uplink is None or is_stale:
            uplink = _planned(self.view.attribute("remainder"), episode, now_s)
            self._uplinks[self.serving] = uplink
        return uplink


def _planned(remainder: Remainder, episode: int, now_s: float) -> _Uplink:
    problem, candidates, reserves, chance = remainder
    expected = np.zeros(len(problem.requests.value))
    expected[candidates.request] = problem.requests.value[candidates.request] * chance
    problem = problem._replace(requests=problem.requests._replace(value=expected))
    images = solve(problem, candidates, effort=_EFFORT, reserves=reserves).images
    slot = candidates.slot[images]
    satellite = candidates.satellite[slot]
    turn_s = candidates.first_turn_s[images]
    follows = np.flatnonzero(np.diff(satellite, prepend=-1) == 0)
    sights = candidates.sights
    angles_rad = angles_between(
        sights.at_end[images[follows - 1]], sights.at_start[images[follows]]
    )
    turn_s[follows] = turn_times_s(candidates.turning, satellite[follows], angles_rad)
    return _Uplink(
        episode=episode,
        made_s=now_s,
        satellite=satellite,
        request=candidates.request[images],
        start_s=candidates.start_s[slot],
        turns_at_s=candidates.start_s[slot] - turn_s,
    )
