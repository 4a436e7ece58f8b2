"""One folder for each task whose steps are linked, with its rule, planner, bound and agent."""

from baselines.policies.base import Policy
from baselines.policies.records import Learner, Network, TaskRecord, register, unregister
from baselines.tasks import batteries, field, imaging

register(*batteries.RECORDS)
register(imaging.RECORD)
register(field.RECORD)

__all__ = ["Learner", "Network", "Policy", "TaskRecord", "register", "unregister"]
