"""The agile search and its bound, on an episode whose requests and skies are all known."""

import math
from typing import Any

import numpy as np

from baselines.tasks.agile.paths import unskippable
from baselines.tasks.agile.solving import Solution, solve
from satenv.agile import Remainder


def plan_in_hindsight(
    hindsight: Remainder, time_limit_s: float | None = None, anneals: bool = True
) -> Solution:
    """Its `bound` holds for every policy, and its `value` is that of a schedule.

    A cloudy image earns nothing, but a slow satellite may turn faster by following its target. So
    each that could help stays, as a request of its own with no value, which a path may take beside
    any other image of the same target.
    """
    may_help = (hindsight.chance > 0) | unskippable(hindsight.candidates)
    problem, candidates, reserves, clear = hindsight.where(may_help)
    cloudy = np.flatnonzero(clear == 0)
    values = problem.requests.value
    candidates.request[cloudy] = len(values) + np.arange(len(cloudy))
    if len(cloudy):
        candidates.shifted[:] = -1  # a move would take two of these for one request
    requests = problem.requests._replace(value=np.append(values, np.zeros(len(cloudy))))
    problem = problem._replace(requests=requests)
    return solve(problem, candidates, time_limit_s, anneals=anneals, reserves=reserves)


def agile_bound(env: Any, kind: str, time_limit_s: float) -> float:
    """The volume algorithm takes half of the time that it is given."""
    limit_s = None if time_limit_s == math.inf else 2 * time_limit_s
    return plan_in_hindsight(env.hindsight(), limit_s, anneals=False).bound
