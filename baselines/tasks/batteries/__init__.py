"""Batteries, which link the steps of any objective. The MSE has more than the simple rule."""

from pathlib import Path

from baselines.policies.records import TaskRecord
from baselines.tasks.batteries.paced import Paced
from baselines.tasks.batteries.pricer import PRICING
from baselines.tasks.batteries.rule import Capped
from baselines.tasks.batteries.wrapper import with_prices

_ANY_OBJECTIVE = TaskRecord(
    lambda scenario: scenario.battery_use > 0 and scenario.budget is not None,
    policies={"capped": Capped, "paced": Paced},
    rule="capped",
    line_up=("capped", ...),
)
_MSE = TaskRecord(
    lambda scenario: _ANY_OBJECTIVE.suits(scenario) and scenario.objective == "mse",
    rule="capped",
    line_up=("paced", "capped", ...),
    shipped=Path(__file__).with_name("agent.json"),
    learners=(PRICING,),
    wrapped=with_prices,
)
RECORDS = _ANY_OBJECTIVE, _MSE
