"""Rules of a few lines with one number, which read the observation's look ahead, and their tuning.

They are the rivals that a planner or an agent has to beat. Greedy selects among what each allows.
"""

from functools import partial

import baselines
from baselines.agents.volunteers import select_among
from baselines.tasks import Policy

TUNING_SEED, TUNING_EPISODES = 1_000_000, 8


class ShortRule(Policy):
    def __init__(self, env, amount):
        super().__init__(env)
        self.amount = amount

    def select(self, problem, observation):
        coming = observation["coming_gain"].reshape(len(problem.costs), -1)
        return select_among(problem, self.allows(coming, observation))[0]


class Unmatched(ShortRule):
    """Imaging: the gain that no better pass would take must be above so many mean values."""

    amounts = (0.1, 0.2, 0.3, 0.45, 0.6, 0.9, 1.3, 2, 3)

    def allows(self, coming, observation):
        gain = coming[:, 0] / (1 - coming[:, 0] + 1e-9)
        return gain * observation["unmatched"] > self.amount


class NearBest(ShortRule):
    """The field: a gain must be at least a share of the satellite's best in the next 30 steps."""

    amounts = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1)

    def allows(self, coming, observation):
        return coming[:, 0] >= self.amount * coming[:, :30].max(axis=1)


SHORT_RULES = {"SatSelectImaging-v0": Unmatched, "SatSelectField-v0": NearBest}


def best_of(env_id, policies, **keywords):
    """The one of some named policies that does best on the tuning seeds, under its name."""
    results = baselines.evaluate(env_id, policies, TUNING_EPISODES, TUNING_SEED, **keywords)
    name = results.summary[0]["policy"]
    return {name: policies[name]}


def tuned_short_rule(env_id, **keywords):
    rule = SHORT_RULES[env_id]
    policies = {f"{rule.__name__} {x}": partial(rule, amount=x) for x in rule.amounts}
    return best_of(env_id, policies, **keywords)
