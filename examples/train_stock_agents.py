"""Stock Stable-Baselines3 algorithms, each on an action mode that suits it.

The runs are far too short to learn anything. `satselect train` trains agents that do.
"""

import gymnasium as gym
from stable_baselines3 import A2C, DQN, PPO, SAC

import baselines

scenario = {"constellation": "60:24/4/1", "targets": 5, "budget": 6, "horizon": 10}
runs = [
    (PPO, "mask", {"n_steps": 128}),
    (A2C, "scores", {}),
    (SAC, "scores", {"buffer_size": 1000}),
    (DQN, "sequential", {"buffer_size": 1000}),
]
models = []
for algorithm, action_mode, options in runs:
    env = gym.make("SatSelect-v0", action_mode=action_mode, **scenario)
    models.append(algorithm("MultiInputPolicy", env, seed=0, **options).learn(128))
for row in baselines.evaluate("SatSelect-v0", [*models, "greedy"], episodes=3, **scenario).summary:
    print(f"{row['policy']:8} MSE {row['score']:.0f}")
