"""PPO with a graph network over observation="sets", in plain torch.

python examples/graph_ppo.py [seconds of CPU, 300 by default]

It trains on SatSelect-v0 until it is within 10% of greedy on validation episodes, and then scores
both on episodes that neither training nor validation has seen.
"""

import sys
import time

import gymnasium as gym
import numpy as np
import torch
from torch import nn

import baselines

ENV_ID = "SatSelect-v0"
KEYWORDS = {"observation": "sets", "action_mode": "sequential"}
TRAINING_SEED, VALIDATION_SEED, TEST_SEED = 1_000_000, 500_000, 0
ENVS, STEPS, EPOCHS, MINIBATCH, WIDTH = 32, 16, 2, 64, 16
GAMMA, LAMBDA, CLIP, LEARNING_RATE = 0.3, 0.8, 0.2, 5e-3
UPDATES_BETWEEN_CHECKS = 15
GOAL = 1.08  # times greedy's MSE in validation, which leaves a margin for other episodes


def mean_over_edges(messages, receivers, count):
    total = messages.new_zeros(count, messages.shape[1]).index_add(0, receivers, messages)
    return total / torch.bincount(receivers, minlength=count).clamp(min=1)[:, None]


class GraphNetwork(nn.Module):
    """Satellites tell their targets about themselves, the targets answer, and each gets a logit."""

    def __init__(self, features):
        super().__init__()
        satellite, target, overall = (
            len(features[k]) for k in ("satellites", "targets", "overall")
        )
        self.gain = features["satellites"].index("gain")
        self.satellite = nn.Sequential(nn.Linear(satellite, WIDTH), nn.ReLU())
        self.target = nn.Sequential(nn.Linear(target + WIDTH, WIDTH), nn.ReLU())
        self.pick = nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))
        self.whole = nn.Sequential(
            nn.Linear(WIDTH + overall, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 2)
        )

    def forward(self, observation):
        """The distribution of the action, and the value."""
        satellites, targets = observation["satellites"].clone(), observation["targets"]
        (batch, n, _), t, mask = satellites.shape, targets.shape[1], observation["action_mask"]
        gains = satellites[..., self.gain] * mask[:, :n]  # they shrink a hundredfold in an interval
        satellites[..., self.gain] = 4 * gains / gains.amax(1, keepdim=True).clamp(min=1e-12)

        graph, slot = torch.nonzero(observation["edges"][..., 0] >= 0, as_tuple=True)
        edges = observation["edges"][graph, slot]  # the batch as one graph, without the padding
        viewer, viewed = graph * n + edges[:, 0], graph * t + edges[:, 1]

        own = self.satellite(satellites.flatten(0, 1))
        heard = mean_over_edges(own.index_select(0, viewer), viewed, batch * t)
        places = self.target(torch.cat([targets.flatten(0, 1), heard], 1))
        answers = mean_over_edges(places.index_select(0, viewed), viewer, batch * n)
        picks = self.pick(torch.cat([own, answers], 1)).view(batch, n)
        summary = torch.cat([places.view(batch, t, -1).mean(1), observation["overall"]], 1)
        commit, value = self.whole(summary).unbind(1)
        logits = torch.cat([picks, commit[:, None]], 1).masked_fill(mask == 0, -1e9)
        return torch.distributions.Categorical(logits=logits, validate_args=False), value


def tensors(observation):
    return {key: torch.from_numpy(array) for key, array in observation.items()}


def shaped_reward(observation, action, columns):
    """A pick's gain for its cost, as a share of the best on offer. To commit early earns −1.

    The environment's own reward comes once in about twenty picks, and says little about each.
    This one is highest for greedy's own pick, so it teaches the network to match greedy.
    """
    gain, cost = (observation["satellites"][..., columns.index(k)] for k in ("gain", "cost"))
    worth = gain / cost * observation["action_mask"][:, :-1]
    shares = worth / worth.amax(1, keepdim=True).clamp(min=1e-12)
    return nn.functional.pad(shares, (0, 1), value=-1.0).gather(1, action[:, None])[:, 0]


@torch.no_grad()
def collect(envs, network, observation, columns):
    """A batch of experience with its advantages, and the observation to go on from."""
    steps = []
    for _ in range(STEPS):
        policy, value = network(observation)
        action = policy.sample()
        following, _, _, ended, _ = envs.step(action.numpy())
        reward, going = shaped_reward(observation, action, columns), torch.from_numpy(~ended)
        extras = {"action": action, "log_p": policy.log_prob(action), "value": value}
        steps.append(observation | extras | {"reward": reward, "going": going})
        observation = tensors(following)
    advantage, next_value = 0.0, network(observation)[1]
    for step in reversed(steps):
        future = GAMMA * step["going"] * (next_value + LAMBDA * advantage)
        step["advantage"] = advantage = step["reward"] + future - step["value"]
        next_value = step["value"]
    return {key: torch.cat([step[key] for step in steps]) for key in steps[0]}, observation


def update(network, optimiser, batch):
    for _ in range(EPOCHS):
        for rows in torch.randperm(ENVS * STEPS).split(MINIBATCH):
            part = {key: column[rows] for key, column in batch.items()}
            policy, value = network(part)
            advantage = part["advantage"]
            error = (value - part["value"] - advantage).square().mean()
            advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
            ratio = (policy.log_prob(part["action"]) - part["log_p"]).exp()
            gain = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage).mean()
            optimiser.zero_grad()
            (0.5 * error - gain).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 0.5)
            optimiser.step()


@torch.no_grad()
def mse_of(network, seed, episodes):
    """The mean MSE of the likeliest actions, on the episodes of `seed` and the seeds after it."""
    envs = gym.make_vec(ENV_ID, episodes, **KEYWORDS)
    observation, _ = envs.reset(seed=seed)
    total, playing = 0.0, np.ones(episodes, bool)
    while playing.any():
        action = network(tensors(observation))[0].logits.argmax(1)
        observation, rewards, _, ended, _ = envs.step(action.numpy())
        total -= rewards[playing].sum()
        playing &= ~ended
    return total / (episodes * envs.scenario.horizon)


def greedy_mse(seed, episodes):
    return baselines.evaluate(ENV_ID, ["greedy"], episodes=episodes, seed=seed).summary[0]["score"]


def main(seconds):
    torch.manual_seed(0)
    envs = gym.make_vec(ENV_ID, ENVS, autoreset_mode="SameStep", **KEYWORDS)
    observation = tensors(envs.reset(seed=TRAINING_SEED)[0])
    features = envs.get_attr("features")[0]
    network = GraphNetwork(features)
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE)
    checked, scored = (4, 20) if seconds >= 60 else (1, 1)  # episodes
    greedy, began, updates = greedy_mse(VALIDATION_SEED, checked), time.process_time(), 0
    print(f"Untrained: {mse_of(network, VALIDATION_SEED, checked) / greedy - 1:+.1%} in validation")
    while time.process_time() - began < seconds:
        batch, observation = collect(envs, network, observation, features["satellites"])
        update(network, optimiser, batch)
        updates += 1
        if updates % UPDATES_BETWEEN_CHECKS == 0:
            ratio = mse_of(network, VALIDATION_SEED, checked) / greedy
            spent, steps = time.process_time() - began, updates * ENVS * STEPS
            print(f"{spent:4.0f} s, {steps:7,} steps: {ratio - 1:+.1%} in validation", flush=True)
            if ratio <= GOAL:
                break
    ours, greedy = mse_of(network, TEST_SEED, scored), greedy_mse(TEST_SEED, scored)
    print(f"Unseen episodes: MSE {ours:.2f}, and greedy {greedy:.2f} ({ours / greedy - 1:+.1%})")


if __name__ == "__main__":
    torch.set_num_threads(1)  # more threads would spend the budget of CPU on waiting
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 300)
