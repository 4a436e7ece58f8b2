"""Stored actions give the episodes that they gave when recorded, whatever the policies now do.

A failure calls for a mend or a new id, never for new digests. To record new cases:

    PYTHONPATH=tests python tests/test_digests.py

numpy's functions and the BLAS differ between processors in their last digits, so each part of an
episode is boiled down to one number, and compared by tolerance. The weather is computed by our
kernels and the C library's `log` alone. Its chaos magnifies a last digit, so its later steps are
compared only where that `log` is the recorded one, and then to the bit.
"""

import functools
import hashlib
import json
import math

import gymnasium as gym
import numpy as np
import pytest
from support import BUSY_BOOK, FIELD, IDS, IMAGING, MODES, ROOT

import baselines

pytestmark = pytest.mark.slow

DIGESTS, ACTIONS = (ROOT / "tests" / "stored" / name for name in ("digests.json", "actions.npz"))
EARLY = 10  # intervals, before chaos matters


def count_targets(scene):
    return lambda indices: float(scene.weights @ scene.visible[indices].any(axis=0))


BUSY = {"constellation": "60:70/7/1", "horizon": 12, "alert_probability": 0.1}
WEATHER = {
    "mixed": {"instruments": "mixed", "observe_visibility": True},
    "long mixed": {"instruments": "mixed", "horizon": 100},
    "realised": {"reward": "squared_error", "start_window_s": 6000, "reward_shaping": True},
    "threshold": {"min_fraction": 0.8},
    "coverage": {"objective": "coverage", "region": (-30, -60, 150, 60)},
    "robust": {"objective": "robust", "tasks": 3},
    "robust threshold": {"objective": "robust", "min_fraction": 0.3},
    "filterpy": {"estimator": "filterpy", "targets": 4, "horizon": EARLY},
    "own": {"objective": count_targets},
    "own threshold": {"objective": count_targets, "min_fraction": 0.9},
    "sets": {"observation": "sets", "visibility": "swept"},
}
BOOKS = {
    "book reserves": {"battery_use": 0.4, "total_budget": 30, "outage_probability": 0.02},
    "book revisits": {"revisit_hours": 0.3, "announced": True, "observation": "sets"},
}
VARIANTS = {name: ("SatSelectOps-v0", BUSY | own) for name, own in WEATHER.items()} | {
    name: (IMAGING, BUSY_BOOK | own) for name, own in BOOKS.items()
}
CASES = {  # the id, the mode, the policy that the actions came from, and keywords
    f"{env_id} {mode} {name}": (env_id, mode, name, {})
    for env_id in IDS
    for mode in MODES
    for name in ("greedy", "random", "all", "ppo")
} | {
    f"{variant} {mode}": (env_id, mode, "greedy", keywords)
    for variant, (env_id, keywords) in VARIANTS.items()
    for mode in ("mask", "sequential")
}


def hashed(numbers):
    return hashlib.sha256(np.array(numbers, float).tobytes()).hexdigest()[:16]


@functools.cache
def bits_of_log():
    return hashed([math.log(k / 4_000_003) for k in range(1, 100_000)])


@functools.cache
def weights(count):
    return 1 + np.arange(count) * 0.6180339887 % 1


def digest(case, act):
    """`sums` has each part's weighted sum, over the early intervals and over all of them."""
    env_id, mode, _, keywords = CASES[case]
    env = gym.make(env_id, action_mode=mode, **keywords)
    observation, info = env.reset(seed=3)
    results, sums, errors, calls, intervals = [], {}, [], 0, 0
    while True:
        parts = observation | {f"info {name}": value for name, value in info.items()}
        parts |= dict(zip(("reward", "terminated", "truncated"), results, strict=False))
        for name, value in parts.items():
            array = np.ravel(value).astype(float)
            part = weights(len(array)) @ (np.abs(array) + array / 2) * (1 + calls * 0.4142135 % 1)
            name = f"{name} {np.asarray(value).dtype}{list(np.shape(value))}"
            sums[name] = sums.get(name, 0) + part * np.array([intervals <= EARLY, 1])
        errors += [info[name] for name in ("mse", "squared_error") if name in info]
        if any(results[1:]):
            rounded = {name: [float(f"{x:.10g}") for x in pair] for name, pair in sums.items()}
            return {"sums": rounded, "errors": hashed(errors)}
        observation, *results, info = env.step(act(env, observation))
        calls, intervals = calls + 1, intervals + bool(info)


@functools.cache
def recorded():
    return json.loads(DIGESTS.read_text())


@pytest.mark.parametrize("case", CASES)
def test_stored_actions_give_the_recorded_episode(case):
    with np.load(ACTIONS) as stored:
        actions = iter(stored[case])
    now, then = digest(case, lambda *_: next(actions)), recorded()[case]
    same_log = bits_of_log() == recorded()["log"]
    spans = 2 if same_log or CASES[case][0] in (IMAGING, FIELD) else 1
    assert list(now["sums"]) == list(then["sums"])
    for name, sums in then["sums"].items():
        assert now["sums"][name][:spans] == pytest.approx(sums[:spans], rel=1e-6), name
    if same_log and "filterpy" not in case and CASES[case][0] != FIELD:  # which a BLAS sets up
        assert now["errors"] == then["errors"]


def record(case):
    actions, policies = [], []

    def act(env, observation):
        policies[:] = policies or [baselines.make_policy(CASES[case][2], env, seed=1)]
        actions.append(policies[0].predict(observation)[0])
        return actions[-1]

    return digest(case, act), np.array(actions)


if __name__ == "__main__":
    digests = recorded() if ACTIONS.exists() else {"log": bits_of_log()}
    assert digests["log"] == bits_of_log(), "Record on a machine whose log is the recorded one."
    actions = dict(np.load(ACTIONS)) if ACTIONS.exists() else {}
    for case in [case for case in CASES if case not in digests]:
        digests[case], actions[case] = record(case)
    lines = (f"{json.dumps(case)}: {json.dumps(one)}" for case, one in digests.items())
    DIGESTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    np.savez_compressed(ACTIONS, **actions)
