"""Each shipped agent beside three networks of its architecture that were never trained.

python benchmarks/results/untrained.py
"""

import argparse

import gymnasium as gym
import torch

import baselines
from baselines.agents.files import Agent, shipped_file
from baselines.evaluation.tables import figure
from baselines.learning.set_policies import SetExtractor

EPISODES = 20
FIRST_SEED = 10_000
RULES = {  # what runs inside the agent, or what it was to beat
    "SatSelect-v0": "greedy",
    "SatSelectCoverage-v0": "greedy",
    "SatSelectRobust-v0": "greedy",
    "SatSelectOps-v0": "planner",
    "SatSelectImaging-v0": "paced",
    "SatSelectField-v0": "paced",
}


def untrained(env, network, seed):
    """With the weights from which `satselect train` starts."""
    torch.manual_seed(seed)
    weights = SetExtractor(env.observation_space, network).weights
    return Agent(network, {name: array.detach().numpy() for name, array in weights.items()}, {})


def main():
    print("| Id | Figure | `ppo` | Untrained, three seeds | Rule |\n|---|---|--:|--:|--:|")
    for env_id, rule in RULES.items():
        env = gym.make(env_id).unwrapped
        network = Agent.load(shipped_file(env.scenario)).network
        runs = [untrained(env, network, seed).policy for seed in range(3)]
        policies = {"ppo": "ppo", "untrained": runs, rule: rule}
        results = baselines.evaluate(env_id, policies, EPISODES, FIRST_SEED)
        rows = {row["policy"]: row for row in results.summary}
        scores = "; ".join(map(figure, rows["untrained"]["runs"]))
        if rows["untrained"]["feasible"] < 1:
            scores += f", with {rows['untrained']['feasible']:.0%} of steps feasible"
        cells = [f"`{env_id}`", rows["ppo"]["objective"], figure(rows["ppo"]["score"]), scores]
        print(f"| {' | '.join(cells)} | `{rule}` {figure(rows[rule]['score'])} |", flush=True)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
