"""How far from optimal is each decision of the shipped agent?"""

import gymnasium as gym

import baselines

env = gym.make("SatSelect-v0", budget=10, horizon=5)
policy = baselines.make_policy("ppo", env)
env = baselines.BoundCheck(env, policy)
observation, _ = env.reset(seed=0)
for _ in range(5):
    observation, *_, info = env.step(policy.predict(observation)[0])
    bound = info["bound"]
    print(f"MSE {info['mse']:.1f}, at best {bound['lowest_mse']:.1f}: a gap of {bound['gap']:.1%}")
