"""Whole episodes give the very bytes that they gave when their digests were recorded.

A failure calls for a mend or a new id, never for new digests. To add the digests of new cases:

    PYTHONPATH=tests python tests/test_digests.py
"""

import hashlib
import json
import platform

import gymnasium as gym
import numpy as np
import pytest
from support import MODES, ROOT

import baselines

FILE = ROOT / "tests" / "stored" / "digests.json"
COMMON = ["greedy", "greedy:30", "polished", "topk", "random", "all", "paced", "ppo", "optimal"]
POLICIES = {
    "SatSelect-v0": COMMON,
    "SatSelectCoverage-v0": COMMON,
    "SatSelectRobust-v0": COMMON,
    "SatSelectOps-v0": [*COMMON, "capped"],
}
SOLVABLE = {"constellation": "60:16/4/1", "horizon": 4, "grid_deg": 10, "half_angle_deg": 50}


def count_targets(scene):
    return lambda indices: float(scene.weights @ scene.visible[indices].any(axis=0))


VARIANTS = {
    "mixed": {"instruments": "mixed", "observe_visibility": True},
    "realised": {"reward": "squared_error", "start_window_s": 6000, "reward_shaping": True},
    "threshold": {"min_fraction": 0.8},
    "coverage": {"objective": "coverage", "region": (-30, -60, 150, 60)},
    "robust": {"objective": "robust", "tasks": 3},
    "robust threshold": {"objective": "robust", "min_fraction": 0.3},
    "filterpy": {"estimator": "filterpy", "targets": 4},
    "own": {"objective": count_targets},
    "own threshold": {"objective": count_targets, "min_fraction": 0.9},
}
BUSY = {"constellation": "60:70/7/1", "horizon": 12, "alert_probability": 0.1}
CASES = {
    f"{env_id} {mode} {name}": (env_id, mode, name, SOLVABLE if name == "optimal" else {})
    for env_id, names in POLICIES.items()
    for mode in MODES
    for name in names
} | {
    f"{variant} {mode}": ("SatSelectOps-v0", mode, "greedy", BUSY | keywords)
    for variant, keywords in VARIANTS.items()
    for mode in ("mask", "sequential")
}


def digest(env_id, mode, name, keywords):
    """Of every observation, reward, flag and info of one episode, with the order of their keys."""
    env = gym.make(env_id, action_mode=mode, **keywords)
    policy, hashed = baselines.make_policy(name, env, seed=1), hashlib.sha256()
    (observation, info), results, ended = env.reset(seed=3), [], False
    while True:
        for key, value in [*observation.items(), *info.items(), ("results", results)]:
            hashed.update(key.encode() + np.asarray(value).tobytes())
        if ended:
            return hashed.hexdigest()[:16]
        observation, *results, info = env.step(policy.predict(observation)[0])
        ended = any(results[1:])


@pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"),
    reason="another system's log differs in the last digit, and chaos magnifies that",
)
@pytest.mark.parametrize("case", CASES)
def test_an_episode_is_as_recorded(case):
    assert digest(*CASES[case]) == json.loads(FILE.read_text())[case]


if __name__ == "__main__":
    known = json.loads(FILE.read_text()) if FILE.exists() else {}
    digests = {case: known.get(case) or digest(*CASES[case]) for case in CASES}
    FILE.write_text(json.dumps(digests, indent=1) + "\n")
