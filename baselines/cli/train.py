"""`satselect train`. The function's docstring is its help."""

import contextlib
import json
import os
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from baselines.agents.files import Agent
from baselines.cli.parameters import Env, OptionalWhole, Settings, Whole
from baselines.cli.settings import parse_settings
from baselines.evaluation.sweeps import grid_of
from baselines.learning.recipes import make_recipe
from baselines.output import tables
from satenv import InputError
from satenv.errors import require_extra
from satenv.tasks import preset_of


def train(
    *,
    env: Env = "SatSelect-v0",
    out: Path | None = None,
    agent: str | None = None,
    steps: OptionalWhole = None,
    seed: Whole = 0,
    validation_episodes: OptionalWhole = None,
    settings: Settings = None,
    hyper: Annotated[list[str] | None, Parameter(json_list=False)] = None,
) -> None:
    """Train an agent with PPO. After Ctrl-C, the same command goes on from the checkpoint.

    Parameters
    ----------
    out
        Write the agent, its checkpoint, the learning curve and the logs to this folder. The default
        is `runs/ENV-SEED`.
    agent
        Train this kind of agent. A `picker` picks satellites one at a time, on any problem. For the
        MSE with batteries, a `corrector` adjusts the planner's prices, and a `pricer` sets prices
        for greedy. A `recorder` for imaging, or a `looker` for the field, decides for each
        satellite separately. The default is the kind that ships for the problem.
    steps
        Train for this many of the agent's steps in all. The default is as many as the shipped agent
        of its kind had.
    seed
        Seed the network and the training episodes with this number.
    validation_episodes
        Choose the best checkpoint on this many episodes.
    settings
        Set a keyword of the environment, as in `budget=50`, and repeat the flag for more. With
        several values, as in `constellation=60:240/12/1,55:150/10/1`, it trains on each. With
        `randomize.budget=10,40`, each episode draws its own.
    hyper
        Replace an argument of PPO, as in `learning_rate=1e-3`, and repeat the flag for more.
    """
    keywords, sweep = parse_settings(settings or [], sweeps=False)
    folder = out or Path("runs") / f"{preset_of(env)}-{seed}"
    checkpoint = folder / "checkpoint.json"
    # `Path.exists` would raise in a folder that may not be entered.
    resumed = Agent.load(checkpoint).network if os.access(checkpoint, os.F_OK) else None
    choices = agent, seed, steps, validation_episodes, _hyper(hyper)
    recipe = make_recipe(env, keywords, *choices, grid_of({}, sweep), resumed)
    require_extra("rl", "Training", "stable_baselines3", "sb3_contrib", "tensorboard", "matplotlib")
    from baselines.learning import training

    words = [
        "satselect",
        "train",
        "--env",
        recipe.env,
        "--steps",
        str(recipe.steps),
        "--seed",
        str(seed),
    ]
    for flag, value in (("--agent", agent), ("--validation-episodes", validation_episodes)):
        words += [] if value is None else [flag, str(value)]
    words += [word for setting in settings or [] for word in ("--set", setting)]
    words += [word for setting in hyper or [] for word in ("--hyper", setting)]
    try:
        best = training.train(recipe, folder, shlex.join(words), progress=True).training[
            "validation"
        ]
    except KeyboardInterrupt:
        print(f"The same command resumes the run in {folder}.", file=sys.stderr)
        raise
    ours, greedy = tables.figure(best["score"]), tables.figure(best["greedy"])
    print(
        f"The best agent, from step {best['steps']:,}, scores {ours} on the validation seeds, "
        f"and greedy {greedy}. It is in {folder / 'best.json'}."
    )


def _hyper(settings: list[str] | None) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for setting in settings or []:
        name, _, text = (part.strip() for part in setting.partition("="))
        if not name or not text:
            raise InputError(f"--hyper {setting}: write name=value, such as learning_rate=1e-3.")
        if name in values:
            raise InputError(f"--hyper gives {name} twice. Give it once.")
        values[name] = None if text.lower() == "none" else text
        for parse in (float, json.loads):  # JSON has whole numbers and truth values, but no .5
            with contextlib.suppress(ValueError):
                values[name] = parse(text.lower())
    return values
