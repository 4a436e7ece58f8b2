"""The number of a simple rule, tuned on training seeds for one problem.

These rules are the rivals that a planner or an agent has to beat.
"""

import baselines

TUNING_SEED, TUNING_EPISODES = 1_000_000, 8
CAPS_OF_OPS = (6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 18, 20)
SHORT_AMOUNTS = {
    "SatSelectOps-v0": CAPS_OF_OPS,
    "SatSelectImaging-v0": (0.1, 0.2, 0.3, 0.45, 0.6, 0.9, 1.3, 2, 3),
    "SatSelectField-v0": (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1),
}


def tuned_rule(env_id, rule, amounts, **keywords):
    """The name, such as `capped:12`, that does best on the tuning seeds."""
    names = [f"{rule}:{amount}" for amount in amounts]
    results = baselines.evaluate(env_id, names, TUNING_EPISODES, TUNING_SEED, **keywords)
    return results.summary[0]["policy"]


def tuned_short_rule(env_id, **keywords):
    """It as policies for `evaluate`."""
    name = tuned_rule(env_id, "short", SHORT_AMOUNTS[env_id], **keywords)
    return {name: name}
