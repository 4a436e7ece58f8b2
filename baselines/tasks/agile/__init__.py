"""Agile satellites, where each image's turn links it to the next. Plans share the search."""

from pathlib import Path

from baselines.policies.records import TaskRecord
from baselines.tasks.agile.ground import Ground
from baselines.tasks.agile.hindsight import agile_bound
from baselines.tasks.agile.paced import PacedPointing
from baselines.tasks.agile.planner import Planner
from baselines.tasks.agile.pointer import POINTING
from baselines.tasks.agile.pointing import is_agile
from baselines.tasks.agile.rule import Greedy, Random

RECORD = TaskRecord(
    suits=is_agile,
    policies={
        "greedy": Greedy,
        "random": Random,
        "paced": PacedPointing,
        "planner": Planner,
        "ground": Ground,
    },
    rule="greedy",
    line_up=("planner", "ppo", "paced", "greedy", "random"),
    episode_bound=agile_bound,
    shipped=Path(__file__).with_name("agent.json"),
    learners=(POINTING,),
)
