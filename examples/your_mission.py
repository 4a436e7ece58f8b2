"""Your own targets and costs. `constellation` also takes the path of a TLE or OMM file."""

from pathlib import Path

import gymnasium as gym
import numpy as np

import baselines

Path("volcanoes.csv").write_text(
    "name,lat,lon,priority\nEtna,37.75,14.99,3\nErebus,77.53 S,167.15 E,1\nFuego,14.47,-90.88,2\n"
)
env = gym.make(
    "SatSelect-v0",
    constellation="star:86.4:66/6/2",
    altitude_km=780,
    half_angle_deg=62,
    targets="volcanoes.csv",
    target_weight="priority",
    costs=1,
    budget=2,
    start="2026-06-21T12:00:00Z",
)
policy, world = baselines.make_policy("greedy", env), env.unwrapped
observation, _ = env.reset(seed=0)
for _ in range(5):
    time = world.time
    observation, *_, info = env.step(policy.predict(observation)[0])
    print(f"{time:%H:%M}", [world.constellation.names[j] for j in np.flatnonzero(info["selected"])])
