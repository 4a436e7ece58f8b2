"""One folder for each task whose steps are linked, with its rule, planner, bound and agent.

The names here give a task of your own such baselines. Unlike the other public names, they may
change between releases.
"""

from baselines.policies.base import Policy
from baselines.policies.records import Learner, Network, TaskRecord, register, unregister
from baselines.policies.views import PolicyView
from baselines.tasks import agile, batteries, field, imaging

register(*batteries.RECORDS)
register(imaging.RECORD)
register(field.RECORD)
register(agile.RECORD)

__all__ = ["Learner", "Network", "Policy", "PolicyView", "TaskRecord", "register", "unregister"]
