"""Agile satellites: how they turn, which images they could take, and what their reserves allow.

`agile_problem` gathers a mission's facts, `find_candidates` lists its images, and `reserves_of`
gives its storage and batteries. A schedule is feasible if each turn between two images fits, which
`cosine_between` and `least_cosine` decide, and if no reserve is `overdrawn`. docs/guides/agile.md
states the rules.
"""

from satenv.agile.candidates import Candidates, Reach, find_candidates
from satenv.agile.problem import AgileProblem, agile_problem
from satenv.agile.reserves import Reserves, overdrawn, reserves_of, time_within
from satenv.agile.turns import TICK_S, cosine_between, least_cosine, turn_times_s

__all__ = [
    "TICK_S",
    "AgileProblem",
    "Candidates",
    "Reach",
    "Reserves",
    "agile_problem",
    "cosine_between",
    "find_candidates",
    "least_cosine",
    "overdrawn",
    "reserves_of",
    "time_within",
    "turn_times_s",
]
