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
from baselines.evaluation import tables
from baselines.evaluation.sweeps import grid_of
from baselines.learning.recipes import Recipe, make_recipe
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
        satellite separately. A `pointer` chooses the images of agile satellites, and learns from
        `planner`. The default is the kind that ships for the problem.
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
    recipe = make_recipe(
        env,
        keywords,
        agent=agent,
        seed=seed,
        steps=steps,
        validation_episodes=validation_episodes,
        hyper=_parse_hyper(hyper or []),
        settings=grid_of({}, sweep),
        resumed=resumed,
    )
    require_extra("rl", "Training", "stable_baselines3", "sb3_contrib", "tensorboard", "matplotlib")
    from baselines.learning import training

    command = _command(recipe, agent, validation_episodes, settings or [], hyper or [])
    try:
        best_agent = training.train(recipe, folder, command, progress=True)
    except KeyboardInterrupt:
        print(f"The same command resumes the run in {folder}.", file=sys.stderr)
        raise
    best = best_agent.training["validation"]
    print(
        f"The best agent, from step {best['steps']:,}, scores {tables.figure(best['score'])} on "
        f"the validation seeds, and greedy {tables.figure(best['greedy'])}. It is in "
        f"{folder / 'best.json'}."
    )


def _command(
    recipe: Recipe,
    agent: str | None,
    validation_episodes: int | None,
    settings: list[str],
    hyper: list[str],
) -> str:
    """The command that repeats a run, which its files record."""
    words = ["satselect", "train", "--env", recipe.env]
    words += ["--steps", str(recipe.steps), "--seed", str(recipe.seed)]
    if agent is not None:
        words += ["--agent", agent]
    if validation_episodes is not None:
        words += ["--validation-episodes", str(validation_episodes)]
    for setting in settings:
        words += ["--set", setting]
    for setting in hyper:
        words += ["--hyper", setting]
    return shlex.join(words)


def _parse_hyper(settings: list[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        if not name or not text:
            raise InputError(f"--hyper {setting}: write name=value, such as learning_rate=1e-3.")
        if name in values:
            raise InputError(f"--hyper gives {name} twice. Give it once.")
        values[name] = _hyper_value(text)
    return values


def _hyper_value(text: str) -> Any:
    if text.lower() == "none":
        return None
    for parse in (json.loads, float):  # JSON has whole numbers and truth values, but no .5
        with contextlib.suppress(ValueError):
            return parse(text.lower())
    return text
