"""Step 256 environments with one compiled call."""

import gymnasium as gym

envs = gym.make_vec("satenv:SatSelect-v0", 256, action_mode="scores", threads=2)
observation, _ = envs.reset(seed=0)
for _ in range(10):
    observation, rewards, terminated, truncated, info = envs.step(observation["gain"])
print(f"mean MSE {info['mse'].mean():.1f}")
envs.close()
