"""A set network in plain torch, trained by PPO on the environment's own reward, or as a clone.

    python examples/set_ppo.py train imaging --seed 0
    python examples/set_ppo.py train imaging --seed 0 --form clone
    python examples/set_ppo.py enter runs/set_ppo/imaging-*.pt

One small network reads each satellite's part of the flat observation, and the mean of that over the
fleet, and says whether the satellite senses. So it plays any fleet, and decides alone: no greedy
algorithm, rule or planner runs inside it. `enter` scores the saved runs of one family on the
challenge suite, with a row for each form.
"""

import argparse
import time
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import torch
from torch import nn

import baselines


class Family(NamedTuple):
    env_id: str
    view: dict  # the keywords that change what the agent sees
    randomize: dict  # the ranges of its training problems
    gamma: float
    minibatch: int  # in steps of the whole fleet
    ppo_iterations: int
    clone_iterations: int
    samples_actions: bool = False  # when it is scored; if not, it takes the likeliest


FAMILIES = {
    "ops": Family(
        env_id="SatSelectOps-v0",
        view={"lookahead": 8},
        randomize={"battery_use": (0.2, 0.35), "total_budget": (1000, 2000)},
        gamma=0.9,
        minibatch=100,
        ppo_iterations=100,
        clone_iterations=8,
        samples_actions=True,  # every use is unlikely, so the likeliest action is to do nothing
    ),
    "imaging": Family(
        env_id="SatSelectImaging-v0",
        view={},
        randomize={"storage": (2, 10), "total_budget": (200, 500)},
        gamma=0.995,
        minibatch=480,
        ppo_iterations=60,
        clone_iterations=2,
    ),
    "field": Family(
        env_id="SatSelectField-v0",
        view={},
        randomize={"battery_recharge": (0.015, 0.04), "total_budget": (60, 140)},
        gamma=0.95,
        minibatch=144,
        ppo_iterations=150,
        clone_iterations=3,
    ),
}
FORMS = {"ppo": "set PPO", "clone": "set clone", "untrained": "set untrained"}

NUM_ENVS = 16  # an iteration is one whole episode of each
WIDTH = 32
LEARNING_RATE = 3e-3
PPO_EPOCHS = 2
CLONE_EPOCHS = 20
GAE_LAMBDA = 0.9
CLIP = 0.2
VALUE_WEIGHT = 0.5
MAX_GRADIENT_NORM = 0.5
SEEDS_PER_RUN = 1_000_000  # so that runs share no episode, with each other or with a suite
NO_LIMIT = 1e9  # the total budget of half the training episodes

PER_SATELLITE = (
    *("cost", "charge", "storage", "lasting_gain"),
    *("unshared", "last_chance", "unrepeated", "unmatched"),
)
OVER_TIME = ("coming_gain", "coming_contact", "coming_sunlit", "coming_targets", "coming_share")
SPAN_STARTS = np.array([0, 1, 2, 4, 8, 16, 32, 64, 128])  # in steps from now


def inputs_of(observation):
    """Each satellite's inputs (B, N, F), and whether it has anything to decide (B, N)."""
    gain = observation["gain"]
    batch, satellites = gain.shape
    columns = [observation[name] for name in PER_SATELLITE if name in observation]
    columns += [np.log(gain + 1e-4), gain / (gain.max(axis=1, keepdims=True) + 1e-12)]

    time_left = 1 - observation["time"]
    budget_left = observation.get("total_remaining", np.ones_like(time_left))
    overall = [time_left, budget_left, np.log((budget_left + 0.02) / (time_left + 0.02))]
    overall.append(observation["potential"])
    columns += [np.broadcast_to(figure, gain.shape) for figure in overall]

    parts = [np.stack(columns, axis=2)]
    for name in OVER_TIME:
        if name in observation:  # the largest value in each span of the look ahead
            coming = observation[name].reshape(batch, satellites, -1)
            starts = SPAN_STARTS[coming.shape[2] > SPAN_STARTS]
            parts.append(np.maximum.reduceat(coming, starts, axis=2))
    deciding = (gain > 0) & (observation["available"] > 0)
    return torch.from_numpy(np.concatenate(parts, axis=2)), torch.from_numpy(deciding)


class SetNetwork(nn.Module):
    """Deep Sets (Zaheer and others, 2017): each satellite's logit, and the fleet's value."""

    def __init__(self, inputs):
        super().__init__()
        self.register_buffer("mean", torch.zeros(inputs))
        self.register_buffer("deviation", torch.ones(inputs))
        self.satellite = nn.Sequential(nn.Linear(inputs, WIDTH), nn.ReLU())
        self.actor = nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))
        self.critic = nn.Sequential(nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))

    def standardise(self, inputs):
        self.mean = inputs.flatten(0, -2).mean(0)
        self.deviation = inputs.flatten(0, -2).std(0) + 0.01

    def forward(self, inputs, deciding):
        """The logits (B, N), which are 0 where there is nothing to decide, and the values (B,)."""
        satellites = self.satellite((inputs - self.mean) / self.deviation)
        fleet = satellites.mean(1)
        rows = deciding.nonzero()[:, 0]
        logits = self.actor(torch.cat([satellites[deciding], fleet[rows]], 1))[:, 0]
        return torch.zeros(deciding.shape).masked_scatter(deciding, logits), self.critic(fleet)[
            :, 0
        ]


def log_probability(logits, sensing):
    return nn.functional.logsigmoid(torch.where(sensing, logits, -logits))


def as_scores(logits, sensing):
    """The environment takes the positive scores from the highest down, while the budget lasts."""
    return torch.where(sensing, 0.01 + 0.99 * logits.sigmoid(), -1.0).numpy()


@torch.no_grad()
def play(envs, seed, network=None, teacher=None):
    """One episode of each environment, as tensors (steps, B, …). With no actor, it tosses coins."""
    unlimited = [NO_LIMIT, None] * (envs.num_envs // 2)
    observation, _ = envs.reset(seed=seed, options={"total_budget": unlimited})
    steps = []
    ended = False
    while not ended:
        inputs, deciding = inputs_of(observation)
        logits, value = torch.zeros(deciding.shape), torch.zeros(envs.num_envs)
        if network is not None:
            logits, value = network(inputs, deciding)
        sensing = deciding & (torch.rand(logits.shape) < logits.sigmoid())
        if teacher is not None:
            sensing = torch.from_numpy(teacher.predict(observation)[0] > 0)
        observation, reward, terminated, truncated, _ = envs.step(as_scores(logits, sensing))
        ended = (terminated | truncated).all()
        steps.append(
            {
                "inputs": inputs,
                "deciding": deciding,
                "sensing": sensing,
                "log_probability": log_probability(logits, sensing),
                "value": value,
                "reward": torch.from_numpy(reward).float(),
            }
        )
    return {name: torch.stack([step[name] for step in steps]) for name in steps[0]}


def advantages_of(rewards, values, gamma, gae_lambda):
    """Generalised advantage estimation (Schulman and others, 2016), over whole episodes."""
    advantages = torch.zeros_like(rewards)
    later_advantage = later_value = 0.0
    for step in reversed(range(len(rewards))):
        error = rewards[step] + gamma * later_value - values[step]
        later_advantage = advantages[step] = error + gamma * gae_lambda * later_advantage
        later_value = values[step]
    return advantages


def minibatches(episodes, size):
    samples = {name: tensor.flatten(0, 1) for name, tensor in episodes.items()}
    for rows in torch.randperm(len(samples["reward"])).split(size):
        yield {name: tensor[rows] for name, tensor in samples.items()}


def descend(network, optimiser, loss):
    optimiser.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(network.parameters(), MAX_GRADIENT_NORM)
    optimiser.step()


def mean_over(deciding, terms):
    return (terms * deciding).sum() / deciding.sum().clamp(min=1)


def train_ppo(envs, family, network, seeds):
    """PPO (Schulman and others, 2017). Each satellite's ratio is clipped by itself, as in MAPPO."""
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, len(seeds))
    for seed in seeds:
        episodes = play(envs, seed, network)
        rewards = episodes["reward"]
        print(f"episodes from seed {seed}: mean return {rewards.sum(0).mean():,.0f}", flush=True)
        returns = advantages_of(rewards, torch.zeros_like(rewards), family.gamma, 1.0)
        scaled = rewards / (returns.std() + 1e-8)
        advantages = advantages_of(scaled, episodes["value"], family.gamma, GAE_LAMBDA)
        episodes["target"] = advantages + episodes["value"]
        episodes["advantage"] = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
        for _ in range(PPO_EPOCHS):
            for batch in minibatches(episodes, family.minibatch):
                logits, value = network(batch["inputs"], batch["deciding"])
                ratio = (log_probability(logits, batch["sensing"]) - batch["log_probability"]).exp()
                advantage = batch["advantage"][:, None]
                clipped = ratio.clamp(1 - CLIP, 1 + CLIP)
                gain = mean_over(
                    batch["deciding"], torch.min(ratio * advantage, clipped * advantage)
                )
                value_error = (value - batch["target"]).square().mean()
                descend(network, optimiser, VALUE_WEIGHT * value_error - gain)
        schedule.step()


def train_clone(envs, family, network, seeds):
    """Behaviour cloning: the cross-entropy to the selections of `planner`."""
    teacher = baselines.make_policy("planner", envs)
    played = [play(envs, seed, teacher=teacher) for seed in seeds]
    episodes = {name: torch.cat([part[name] for part in played], 1) for name in played[0]}
    print(f"planner's mean return: {episodes['reward'].sum(0).mean():,.0f}")
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, CLONE_EPOCHS)
    for epoch in range(CLONE_EPOCHS):
        losses = []
        for batch in minibatches(episodes, family.minibatch):
            logits, _ = network(batch["inputs"], batch["deciding"])
            loss = -mean_over(batch["deciding"], log_probability(logits, batch["sensing"]))
            descend(network, optimiser, loss)
            losses.append(loss.item())
        print(f"epoch {epoch}: cross-entropy {np.mean(losses):.3f}", flush=True)
        schedule.step()


def train(family_name, form, seed, iterations=None, **keywords):
    """What is saved of one run. `keywords` change the environment of its training."""
    torch.manual_seed(seed)
    family = FAMILIES[family_name]
    usual = {"ppo": family.ppo_iterations, "clone": family.clone_iterations, "untrained": 0}
    iterations = usual[form] if iterations is None or form == "untrained" else iterations
    envs = gym.make_vec(
        family.env_id,
        NUM_ENVS,
        action_mode="scores",
        randomize=family.randomize,
        **family.view | keywords,
    )
    first_seed = SEEDS_PER_RUN * (seed + 1)
    inputs = play(envs, first_seed)["inputs"]
    network = SetNetwork(inputs.shape[-1])
    network.standardise(inputs)

    seeds = [first_seed + NUM_ENVS * (1 + iteration) for iteration in range(iterations)]
    if seeds:
        (train_ppo if form == "ppo" else train_clone)(envs, family, network, seeds)
    samples = iterations * NUM_ENVS * len(inputs)
    return {
        "family": family_name,
        "form": form,
        "samples": samples,
        "weights": network.state_dict(),
    }


class Agent:
    """A saved run, as `baselines.evaluate` plays it."""

    def __init__(self, run):
        self.network = SetNetwork(len(run["weights"]["mean"]))
        self.network.load_state_dict(run["weights"])
        self.samples_actions = FAMILIES[run["family"]].samples_actions
        samples = f"{run['samples']:,} samples"
        training = {
            "ppo": f"It was trained for {samples} on the environment's own reward.",
            "clone": f"It was trained on no reward, but to copy planner in {samples}.",
            "untrained": "It is untrained.",
        }
        self.learning = f"The network decides alone. {training[run['form']]}"  # for the tables

    @torch.no_grad()
    def predict(self, observation):
        inputs, deciding = inputs_of({name: array[None] for name, array in observation.items()})
        logits, _ = self.network(inputs, deciding)
        threshold = torch.rand(logits.shape) if self.samples_actions else 0.5
        return as_scores(logits, deciding & (logits.sigmoid() > threshold))[0]


def methods_of(paths):
    """The saved runs by their form, and the other arguments of `evaluate_suite` that they need."""
    runs = [torch.load(path, weights_only=True) for path in paths]
    families = {run["family"] for run in runs}
    if len(families) > 1:
        raise SystemExit(f"These runs are of {' and '.join(sorted(families))}. Enter one family.")
    (family,) = families
    methods = {}
    for run in runs:
        methods.setdefault(FORMS[run["form"]], []).append(Agent(run))
    return methods, {"family": family, "action_mode": "scores", **FAMILIES[family].view}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command")
    training = commands.add_parser("train", help="train one run, and save it")
    training.add_argument("family", choices=FAMILIES)
    training.add_argument("--form", choices=FORMS, default="ppo")
    training.add_argument("--seed", type=int, default=0)
    training.add_argument("--iterations", type=int, help=f"of {NUM_ENVS} episodes each")
    training.add_argument("--out", type=Path, default=Path("runs/set_ppo"), help="a folder")
    entering = commands.add_parser("enter", help="score saved runs beside the built-in policies")
    entering.add_argument("runs", type=Path, nargs="+")
    entering.add_argument("--json", type=Path, help="save the results here")
    options = parser.parse_args()

    torch.set_num_threads(1)  # the network is too small to gain from more
    if options.command == "train":
        began = time.monotonic()
        options.out.mkdir(parents=True, exist_ok=True)
        path = options.out / f"{options.family}-{options.form}-{options.seed}.pt"
        torch.save(train(options.family, options.form, options.seed, options.iterations), path)
        print(f"Saved {path}, after {time.monotonic() - began:.0f} s.")
    elif options.command == "enter":
        methods, view = methods_of(options.runs)
        results = baselines.evaluate_suite(methods, "challenge", progress=True, **view)
        if options.json:
            results.to_json(options.json)
        print(results)
    else:
        parser.print_help()


if __name__ == "__main__":
    main()
