"""Record greedy as a Minari data set in a temporary folder, and clone it by logistic regression."""

import os
import tempfile
from unittest import mock

import gymnasium as gym
import minari
import numpy as np
from scipy import optimize, special

import baselines

KEYWORDS = {"observation": "sets", "steady_info": True, "horizon": 20}


def play(env, act, seed):
    observation, _ = env.reset(seed=seed)
    total, ended = 0.0, False
    while not ended:
        observation, reward, terminated, truncated, _ = env.step(act(observation))
        total, ended = total + reward, terminated or truncated
    return total


def terms(satellites):
    """Each satellite's row, and a constant."""
    return np.concatenate([satellites, np.ones_like(satellites[..., :1])], axis=-1)


env = gym.make("satenv:SatSelect-v0", **KEYWORDS)
greedy = baselines.make_policy("greedy", env)
with (
    tempfile.TemporaryDirectory(prefix="minari") as folder,
    mock.patch.dict(os.environ, MINARI_DATASETS_PATH=folder),  # or else it writes to ~/.minari
):
    collector = minari.DataCollector(env, record_infos=True)
    for seed in range(10):
        play(collector, lambda observation: greedy.predict(observation)[0], seed)
    dataset = collector.create_dataset(
        "satselect/greedy-v0",
        eval_env=env,
        algorithm_name="greedy",
        author="you",
        author_email="you@example.org",
        code_permalink="examples/clone_from_minari.py",
        description="Greedy on short episodes of SatSelect-v0.",
    )
    episodes = list(dataset.iterate_episodes())
    collector.close()

# An episode has one more observation than actions, and one more info: the reset's.
rows = np.concatenate([terms(episode.observations["satellites"][:-1]) for episode in episodes])
chosen = np.concatenate([episode.infos["selected"][1:] for episode in episodes]).ravel()
rows = rows.reshape(len(chosen), -1).astype(float)


def loss(weights):
    logits = rows @ weights
    value = np.logaddexp(0, logits).sum() - logits[chosen].sum() + 0.01 * weights @ weights
    return value, (special.expit(logits) - chosen) @ rows + 0.02 * weights


weights = optimize.minimize(loss, np.zeros(rows.shape[1]), jac=True, method="L-BFGS-B").x

# With scores, the environment takes the likeliest satellites until the budget is spent.
scored = gym.make("satenv:SatSelect-v0", action_mode="scores", **KEYWORDS)
random = baselines.make_policy("random", env, seed=0)
players = {
    "greedy": (env, lambda observation: greedy.predict(observation)[0]),
    "clone": (scored, lambda o: special.expit(terms(o["satellites"]) @ weights).astype("float32")),
    "random": (env, lambda observation: random.predict(observation)[0]),
}
print(f"{len(episodes)} episodes recorded. Mean returns on 10 other seeds:")
for name, (world, act) in players.items():
    print(f"{name:8}{np.mean([play(world, act, seed) for seed in range(100, 110)]):.2f}")
