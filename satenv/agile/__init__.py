"""Agile satellites: how they turn, which images they could take, and the environment on that.

`agile_problem` gathers a mission's facts, `find_candidates` lists its images, and `reserves_of`
gives its storage and batteries. A schedule is feasible if each turn between two images fits, which
`cosine_between` and `least_cosine` decide, and if no reserve is `overdrawn`. docs/guides/agile.md
states the rules. `SatSelectAgileEnv` plays them one image at a time.
"""

from satenv.agile.candidates import Candidates, Reach, find_candidates
from satenv.agile.env import SatSelectAgileEnv
from satenv.agile.observation import OPPORTUNITY_COLUMNS, SATELLITE_COLUMNS
from satenv.agile.preview import Opportunities, Preview
from satenv.agile.problem import AgileProblem, agile_problem
from satenv.agile.remainder import Remainder
from satenv.agile.reserves import Reserves, overdrawn, reserves_of, time_within
from satenv.agile.scenario import AGILE_ID
from satenv.agile.stepping import WAIT_S
from satenv.agile.turns import TICK_S, Sights, Turning, cosine_between, least_cosine, turn_times_s

__all__ = [
    "AGILE_ID",
    "OPPORTUNITY_COLUMNS",
    "SATELLITE_COLUMNS",
    "TICK_S",
    "WAIT_S",
    "AgileProblem",
    "Candidates",
    "Opportunities",
    "Preview",
    "Reach",
    "Remainder",
    "Reserves",
    "SatSelectAgileEnv",
    "Sights",
    "Turning",
    "agile_problem",
    "cosine_between",
    "find_candidates",
    "least_cosine",
    "overdrawn",
    "reserves_of",
    "time_within",
    "turn_times_s",
]
