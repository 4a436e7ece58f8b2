"""A field, where batteries and the filter's own memory link the steps."""

from pathlib import Path

from baselines.policies.records import TaskRecord
from baselines.tasks.field.bound import field_bound
from baselines.tasks.field.features import is_field, volunteer_inputs
from baselines.tasks.field.looker import LOOKING
from baselines.tasks.field.paced import PacedLooking
from baselines.tasks.field.planner import WINDOW, Planner
from baselines.tasks.field.short import NearBest

RECORD = TaskRecord(
    suits=is_field,
    policies={"paced": PacedLooking, "planner": Planner, "short": NearBest},
    rule="capped",
    line_up=("planner", "ppo", "paced", "short", "capped", "greedy", "mrg:12", "topk", "random"),
    episode_bound=field_bound,
    trivial_bound=lambda view, kind: 0.0,  # no error is negative
    bound_kinds=("hindsight", "expected"),
    kinds_agree=True,
    shipped=Path(__file__).with_name("agent.json"),
    learners=(LOOKING,),
    volunteer_inputs=volunteer_inputs,
    planning_window=WINDOW,
)
