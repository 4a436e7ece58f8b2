"""Batteries, and any other limit on the uses. The MSE has more than the rules."""

from pathlib import Path

from baselines.policies.records import TaskRecord
from baselines.tasks.batteries.corrector import CORRECTING
from baselines.tasks.batteries.paced import Paced, Planner, has_rationed_error, is_rationed
from baselines.tasks.batteries.pacing import WINDOW
from baselines.tasks.batteries.priced_greedy import volunteer_inputs
from baselines.tasks.batteries.pricer import PRICING
from baselines.tasks.batteries.rule import Capped, ShortCap
from baselines.tasks.batteries.wrapper import with_prices

_ANY_OBJECTIVE = TaskRecord(
    is_rationed,
    policies={"capped": Capped, "paced": Paced, "short": ShortCap},
    rule="capped",
    line_up=("paced", "capped", ...),
)
_MSE = TaskRecord(
    has_rationed_error,
    policies={"planner": Planner},
    rule="capped",
    line_up=("planner", "paced", "capped", ...),
    shipped=Path(__file__).with_name("agent.json"),
    learners=(CORRECTING, PRICING),
    wrapped=with_prices,
    volunteer_inputs=volunteer_inputs,
    planning_window=WINDOW,
)
RECORDS = _ANY_OBJECTIVE, _MSE
