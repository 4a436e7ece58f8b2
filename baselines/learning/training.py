"""Training the set policies with PPO, with validation, checkpoints and logs."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure

import satenv
from baselines.agents.files import Agent, as_lists
from baselines.claims import claim_folder
from baselines.documents import read_document
from baselines.evaluation.sweeps import evaluate, unswept
from baselines.learning.models import new_model
from baselines.learning.recipes import VALIDATION_SEED, Recipe
from baselines.output.figures import learning_curve, save_figure
from baselines.progress import progress_bar
from baselines.writing import check_writable, is_disk_full, make_folder, unwritable, write_csv
from satenv import InputError

_VALIDATIONS = 12
_FILES = ("best.json", "checkpoint.json", "curve.csv", "curve.png")


def train(recipe: Recipe, folder: Path, command: str = "", progress: bool = False) -> Agent:
    """Train, or go on from the checkpoint in `folder`, and return the best agent.

    The folder gets best.json, checkpoint.json, curve.csv, curve.png and TensorBoard logs. It is
    refused while another run is using it.
    """
    torch.set_num_threads(1)  # the networks are too small to gain from more
    with claim_folder(folder), _reporting_full_disk(folder):
        _learn(_Trainer(recipe, folder, command), progress)
        return Agent.load(folder / "best.json")


def _learn(trainer: "_Trainer", progress: bool) -> None:
    model = trainer.model
    recipe = trainer.recipe
    try:
        with progress_bar("steps", recipe.steps, model.num_timesteps, progress) as advance:
            trainer.advance = advance
            if model.num_timesteps < recipe.steps:
                model.learn(recipe.steps - model.num_timesteps, trainer, reset_num_timesteps=False)
        if not trainer.curve or trainer.curve[-1]["steps"] < model.num_timesteps:
            trainer.validate()
    finally:
        with closing(model.logger):
            trainer.save_checkpoint()


def agent_of(model: Any, training: dict[str, Any] | None = None) -> Agent:
    """The weights of a model that has a set policy."""
    extractor = model.policy.features_extractor
    weights = {name: tensor.detach().numpy().copy() for name, tensor in extractor.weights.items()}
    return Agent(extractor.network, weights, training or {})


@contextmanager
def _reporting_full_disk(folder: Path) -> Iterator[None]:
    """Give one message. TensorBoard's thread would print its error before passing it to ours."""
    previous_hook = threading.excepthook

    def report_other_errors(failure: threading.ExceptHookArgs) -> None:
        if not is_disk_full(failure.exc_value):
            previous_hook(failure)

    threading.excepthook = report_other_errors
    try:
        yield
    except OSError as error:
        if is_disk_full(error):
            raise unwritable(folder, error) from None
        raise
    finally:
        threading.excepthook = previous_hook


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back until the block ends."""
    held: list[int] = []

    def hold(number: int, frame: Any) -> None:
        held.append(number)

    previous_handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is not None:
                previous_handlers[number] = signal.signal(number, hold)
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


class _Trainer(BaseCallback):
    """Validates between rollouts, and keeps the folder up to date."""

    def __init__(self, recipe: Recipe, folder: Path, command: str) -> None:
        super().__init__()
        self.recipe = recipe
        self.folder = folder
        self.record = {"command": command, "satenv": satenv.__version__, **recipe.as_json()}
        self.curve: list[dict[str, float]] = []
        self.advance: Callable[[int], None] = lambda amount: None
        self._score = recipe.scenario.score
        self._began = time.monotonic()
        if (folder / "checkpoint.json").exists():
            self._resume(folder / "checkpoint.json")
        else:
            self.model = new_model(recipe)
        logs = folder / "tensorboard"
        make_folder(logs)
        for path in (*(folder / name for name in _FILES), logs / "events"):
            check_writable(path)
        self.model.set_logger(configure(str(logs), ["tensorboard"]))
        self._greedy_score = self._validation("greedy")[self._score.name]

    def _on_step(self) -> bool:
        self.advance(self.training_env.num_envs)
        return True

    def _on_rollout_start(self) -> None:
        last = self.curve[-1]["steps"] if self.curve else -math.inf
        if self.model.num_timesteps - last >= self.recipe.steps / _VALIDATIONS:
            self.validate()
            self.save_checkpoint()

    def validate(self) -> None:
        means = self._validation(agent_of(self.model).policy)
        point = {
            "steps": self.model.num_timesteps,
            "seconds": round(time.monotonic() - self._began, 1),
            "score": means[self._score.name],
            "greedy": self._greedy_score,
            "feasible": means["feasible"],
            "return": means["return"],
        }
        if all(point["return"] > earlier["return"] for earlier in self.curve):
            best = agent_of(self.model, self.record | {"validation": point})
            best.save(self.folder / "best.json")
        self.curve.append(point)
        for name in ("score", "feasible", "return"):
            self.model.logger.record(f"validation/{name}", point[name])
        self.model.logger.dump(self.model.num_timesteps)

    @_uninterrupted()  # an import of matplotlib that is cut short cannot be repeated
    def save_checkpoint(self) -> None:
        policy: Any = self.model.policy
        moments = {}  # Adam's, for each parameter
        for name, parameter in policy.named_parameters():
            state = policy.optimizer.state[parameter]
            moments[name] = {key: as_lists(tensor.numpy()) for key, tensor in state.items()}
        resume = {
            "steps": self.model.num_timesteps,
            "seconds": time.monotonic() - self._began,
            "curve": self.curve,
            "moments": moments,
        }
        if hasattr(policy, "log_std"):
            resume["log_std"] = as_lists(policy.log_std.detach().numpy())
        agent_of(self.model, self.record).save(self.folder / "checkpoint.json", resume=resume)
        if self.curve:
            write_csv(self.folder / "curve.csv", self.curve)
            save_figure(learning_curve(self.curve, self._score.label), self.folder / "curve.png")

    def _resume(self, path: Path) -> None:
        agent = Agent.load(path)
        resume = read_document(path, "agent", "resume")["resume"]
        if changed := self.recipe.differences(agent.training):
            raise InputError(
                f"{self.folder} holds a run with another {changed[0]}. Repeat its command to "
                f"resume it ({agent.training.get('command')}), or give another --out."
            )
        self.recipe = self.recipe._replace(network=agent.network)
        self.record["network"] = agent.network
        self.model = new_model(self.recipe, resume["steps"])
        self.curve = resume["curve"]
        self._began -= resume["seconds"]
        policy: Any = self.model.policy
        with torch.no_grad():
            for name, weights in agent.weights.items():
                policy.features_extractor.weights[name].copy_(torch.tensor(weights))
            if "log_std" in resume:
                policy.log_std.copy_(torch.tensor(resume["log_std"]))
        for name, parameter in policy.named_parameters():
            moments = resume["moments"][name]
            policy.optimizer.state[parameter] = {key: torch.tensor(moments[key]) for key in moments}

    def _validation(self, policy: Any) -> dict[str, float]:
        recipe = self.recipe
        count = recipe.per_scenario(recipe.validation_episodes)
        episodes = []
        for scenario in recipe.scenarios:
            keywords = unswept(scenario.keywords())
            results = evaluate(recipe.env, {"": policy}, count, VALIDATION_SEED, **keywords)
            episodes += results.episodes
        names = self._score.name, "feasible", "return"
        return {name: float(np.mean([episode[name] for episode in episodes])) for name in names}
