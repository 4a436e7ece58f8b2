"""Algorithms, policies, bound checks and evaluation for satenv.

`make_policy` builds a policy by name, and `evaluate` compares policies on the same episodes. `mrg`,
`drg` and `random_wssa` are the greedy algorithms, for any set function. `plan` plans a mission.
"""

from baselines import tasks
from baselines.algorithms.functions import drg, mrg, random_wssa, top_k
from baselines.algorithms.greedy.polishing import polish
from baselines.algorithms.runs import Selection
from baselines.bounds.check import BoundCheck
from baselines.evaluation.policy_names import make_policy
from baselines.evaluation.results import Results
from baselines.evaluation.suite_results import SuiteResults
from baselines.evaluation.suite_runs import evaluate_suite
from baselines.evaluation.sweeps import evaluate
from baselines.planning.missions import plan, verify
from baselines.policies.classic import DRG, MRG, RandomWSSA

__all__ = [
    "DRG",
    "MRG",
    "BoundCheck",
    "RandomWSSA",
    "Results",
    "Selection",
    "SuiteResults",
    "drg",
    "evaluate",
    "evaluate_suite",
    "make_policy",
    "mrg",
    "plan",
    "polish",
    "random_wssa",
    "tasks",
    "top_k",
    "verify",
]
