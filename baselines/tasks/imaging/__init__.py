"""An order book, where storage and the requests themselves link the steps."""

from pathlib import Path

from baselines.policies.records import TaskRecord
from baselines.tasks.imaging.bound import order_book_bound, unlimited_value
from baselines.tasks.imaging.features import is_order_book, volunteer_inputs, volunteer_unit
from baselines.tasks.imaging.paced import PacedRecording
from baselines.tasks.imaging.planner import Planner
from baselines.tasks.imaging.recorder import LEARNERS
from baselines.tasks.imaging.rule import Priced
from baselines.tasks.imaging.short import Unmatched

RECORD = TaskRecord(
    suits=is_order_book,
    policies={"priced": Priced, "paced": PacedRecording, "planner": Planner, "short": Unmatched},
    rule="priced",
    line_up=("ppo", "planner", "paced", "short", "priced", "greedy", "mrg:6", "random"),
    episode_bound=order_book_bound,
    trivial_bound=unlimited_value,
    bound_kinds=("expected", "hindsight", "exact"),
    shipped=Path(__file__).with_name("agent.json"),
    learners=LEARNERS,
    volunteer_inputs=volunteer_inputs,
    volunteer_unit=volunteer_unit,
)
