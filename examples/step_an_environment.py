"""One episode of the paper's randomized greedy algorithm, by hand."""

import gymnasium as gym

import baselines

env = gym.make("SatSelect-v0", budget=50)
policy = baselines.MRG(env, sample_size=60, seed=0)
observation, info = env.reset(seed=0)
total, ended = 0.0, False
while not ended:
    action, _ = policy.predict(observation)
    observation, reward, terminated, truncated, info = env.step(action)
    total, ended = total + reward, terminated or truncated
print(f"return {total:.1f}; the last step used {info['selected'].sum()} satellites")
