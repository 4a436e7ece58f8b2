"""Under NUMBA_DISABLE_JIT=1 everything gives the very bytes that it gives compiled.

Run as a script, this file prints its results.
"""

import hashlib
import itertools
import json
import math
import os
import subprocess
import sys

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest

import baselines
from satenv import jit

SMALL = {"constellation": "60:12/4/1", "altitude_km": 5000, "horizon": 2}
POLICIES = ["greedy", "greedy:5", "polished", "topk", "random", "all", "paced", "ppo", "optimal"]
EPISODES = {
    "SatSelect-v0": ({"targets": 3}, POLICIES),
    "SatSelectOps-v0": (
        {"targets": 3, "instruments": "mixed", "action_mode": "scores"},
        ["capped"],
    ),
    "SatSelectCoverage-v0": ({"action_mode": "sequential"}, ["greedy", "greedy:5"]),
    "SatSelectRobust-v0": ({"targets": 6, "tasks": 2}, ["greedy"]),
    "SatSelectImaging-v0": (
        {"targets": 40, "horizon": 12, "storage": 2, "lookahead": 5, "total_budget": 25},
        ["greedy", "all", "optimal"],
    ),
}
EDGES = [0.0, -0.0, 1.0, -1.0, 0.1, 3.0, 5e-324, 1e-200, 1.7e308, -1.7e308, math.inf, math.nan]


@jit.kernel
def arithmetic(a, b, c):
    quotient = c
    quotient /= b
    powers = a**2, a**3, (abs(b) + 1) ** -2, abs(a) ** 0.3
    return jit.fma(a, b, c), 1 / a, quotient, math.sqrt(a), math.log(b), math.exp(c), powers


@jit.kernel
def instructions(word, values, caps):
    jit.prefetch(values)
    jit.add_where_set(values, 3, word, 0.1)
    inside = jit.inside_caps(caps, 64, caps[0, 0], caps[1, 0], caps[2, 0])
    return jit.count_bits(word), jit.lowest_bit(word), inside, word * word > word


def episode(env_id, name):
    grid = {} if "Imaging" in env_id else {"grid_deg": 20}
    env = gym.make(env_id, **SMALL | grid | EPISODES[env_id][0])
    policy, hashed = baselines.make_policy(name, env, seed=1), hashlib.sha256()
    (observation, info), results = env.reset(seed=3), []
    while True:
        for value in (*observation.values(), *info.values(), *results):
            hashed.update(type(value).__name__.encode() + np.asarray(value).tobytes())
        if any(results[1:]):
            return hashed.hexdigest()
        observation, *results, info = env.step(policy.predict(observation)[0])


def numbers():
    """With products that nearly cancel, where a second rounding shows."""
    pairs = np.random.default_rng(0).normal(size=(2000, 2)).tolist()
    cases = [*itertools.product(EDGES, repeat=3), *((a, b, -a * b) for a, b in pairs)]
    return [f"{case}: {arithmetic(*case)}" for case in cases]


def words():
    rng = np.random.default_rng(0)
    values, caps = rng.normal(size=70), rng.normal(size=(5, 128)).astype(np.float32)
    cases = np.append(rng.integers(1, 2**64, 20, np.uint64), np.uint64([1, 2**63, 2**64 - 1]))
    return [repr(instructions(word, values, caps)) for word in cases] + values.tolist()


CASES = {"numbers": (numbers,), "words": (words,)} | {
    f"{env_id} {name}": (episode, env_id, name)
    for env_id, (_, names) in EPISODES.items()
    for name in names
}


@pytest.mark.slow
def test_plain_python_gives_the_same_results():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error", __file__]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    plain = json.loads(done.stdout)
    for case, (function, *arguments) in CASES.items():
        assert plain[case] == function(*arguments), case


def test_a_debugger_sees_a_kernels_own_lines():
    script = "import satenv.jit.streams as s; s.fill_uniform(1, 2, (0.0,))"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert "out[counter] = uniform(stream, counter)" in done.stderr


@pytest.mark.parametrize("decorator", [jit.kernel, jit.inlined])
def test_a_users_function_can_be_sent_to_a_worker(decorator):
    half = decorator(lambda x: x / 2)
    assert cloudpickle.loads(cloudpickle.dumps(jit.kernel(lambda x: half(x) + 1)))(3.0) == 2.5


if __name__ == "__main__":
    assert jit.plain.ENABLED
    print(
        json.dumps({case: function(*arguments) for case, (function, *arguments) in CASES.items()})
    )
