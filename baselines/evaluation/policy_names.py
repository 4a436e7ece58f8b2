"""Policies by the names that the command line uses."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from baselines.agents import files as agent_files
from baselines.algorithms.runs import Seed
from baselines.external.imports import ImportPath, has_import_form
from baselines.external.models import adopted, load_zip
from baselines.policies import classic
from baselines.policies.base import suited_algorithm
from baselines.policies.records import RECORDS, record_of, task_policies
from baselines.policies.views import read
from satenv import InputError
from satenv.errors import suggestion
from satenv.scenario import Scenario

_SAMPLING = {
    "mrg": classic.MRG,
    "drg": classic.DRG,
    "wssa": classic.RandomWSSA,
    "greedy": classic.Greedy,
}
_PLAIN: dict[str, Any] = {
    "topk": classic.TopK,
    "random": classic.Random,
    "all": classic.Everything,
    "polished": classic.Polished,
    "rounded": classic.Rounded,
}
_AMOUNT = re.compile(r"(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")  # as in capped:13
_AGENT_SUFFIXES = (".json", ".zip")


def known_names() -> list[str]:
    return list(dict.fromkeys([*_SAMPLING, *_PLAIN, *task_policies(), "optimal", "ppo"]))


def described_policies() -> dict[str, str]:
    """Each name with the first line of its docstring, or of each task's that has that name."""
    tables: list[Mapping[str, Callable[..., Any]]] = [
        _SAMPLING,
        _PLAIN,
        {"optimal": classic.Optimal},
    ]
    tables += [record.policies for record in RECORDS]
    summaries: dict[str, list[str]] = {}
    for table in tables:
        for name, policy_class in table.items():
            first_line = (policy_class.__doc__ or "").partition("\n")[0]
            summaries.setdefault(name, []).append(first_line)
    summaries["ppo"] = ["The trained agent that ships for the nearest id. It runs without torch."]
    return {name: " ".join(lines) for name, lines in summaries.items()}


def line_up(scenarios: Sequence[Scenario]) -> list[str]:
    """The policies that suit all these scenarios, less the slow `rounded` and `optimal`."""
    usual = _usual_line_up({suited_algorithm(scenario) for scenario in scenarios})
    first, *others = (_task_line_up(scenario, usual) for scenario in scenarios)
    return [name for name in dict.fromkeys(first) if all(name in other for other in others)]


def _usual_line_up(algorithms: set[str]) -> list[str]:
    if len(algorithms) > 1:
        sampled = "greedy:60"
    elif algorithms == {"wssa"}:
        sampled = "wssa:30"
    else:
        (algorithm,) = algorithms
        sampled = f"{algorithm}:60"
    names = ["greedy", sampled, "polished", "ppo", "topk", "random"]
    if algorithms == {"mrg"}:
        names.append("all")
    return names


def _task_line_up(scenario: Scenario, usual: list[str]) -> list[str]:
    names = []
    for name in record_of(scenario).line_up:
        if name is ...:
            names += usual
        else:
            names.append(name)
    return names


def is_known(name: str) -> bool:
    return name.partition(":")[0].lower() in known_names() and not is_import_path(name)


def is_import_path(name: str) -> bool:
    """Whether a policy's name is a package.module:name."""
    if isinstance(name, ImportPath):
        return True
    if not has_import_form(name) or name.endswith(_AGENT_SUFFIXES) or Path(name).exists():
        return False
    module = name.partition(":")[0]
    may_be_a_slip = module.lower() in known_names()  # such as mrg:x
    may_be_a_drive = len(module) == 1  # of Windows
    if may_be_a_slip or may_be_a_drive:
        return Path(f"{module}.py").is_file() or Path(module, "__init__.py").is_file()
    return True


def is_path(name: str) -> bool:
    """Whether a policy's name stands for a saved agent."""
    if is_known(name) or is_import_path(name):
        return False
    path = Path(name)
    return path.suffix in _AGENT_SUFFIXES or len(path.parts) > 1 or path.exists()


def is_users_code(name: str) -> bool:
    return is_import_path(name) or (is_path(name) and saved_file(name).suffix == ".zip")


def users_code(name: str) -> Any:
    """The model in a zip, or the object of a package.module:name."""
    return ImportPath.of(name).load() if is_import_path(name) else load_zip(saved_file(name))


def saved_file(name: str) -> Path:
    """The file of a saved agent. A folder of `satselect train` stands for its best agent."""
    path = Path(name).expanduser()
    candidates = [path / "best.json"] if path.is_dir() else [path, Path(f"{path}.zip")]
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    raise InputError(f"There is no saved agent at {candidates[0]}. Check the path.")


def make_policy(name: str, env: Any, seed: Seed = None) -> Any:
    """Build a policy by its name.

    Args:
        name: One of those that `satselect list` describes, such as "greedy" or "mrg:60"; the path
            of an agent from `satselect train` or of a Stable-Baselines3 zip; or a
            "package.module:name". Loading a zip runs the pickles in it.
        env: The environment that the policy reads and acts on, single or vector.
        seed: The seed of a policy that samples.

    Returns:
        An object with Stable-Baselines3's `predict`, which returns an action and a state. Step its
        `env`, which is your environment under any wrapper that its actions need. A built-in policy
        refuses the observation of any other environment. "ppo" gives an `InputWarning` where the
        problem has reserves and no shipped agent was trained with them.

    Example:
        >>> import gymnasium as gym
        >>> import baselines
        >>> policy = baselines.make_policy("paced", gym.make("SatSelectImaging-v0"))
        >>> observation, _ = policy.env.reset(seed=0)
        >>> action, _ = policy.predict(observation)
        >>> action.shape
        (24,)
    """
    name = name if isinstance(name, str) else str(name)
    if is_users_code(name):
        return adopted(users_code(name), env)
    if is_path(name):
        return agent_files.Agent.load(saved_file(name)).policy(env)
    return _built_in_policy(name, env, seed)


def _built_in_policy(name: str, env: Any, seed: Seed) -> Any:
    base, colon, argument = name.lower().partition(":")
    if base not in known_names():
        raise InputError(
            f"Unknown policy {name!r}. {suggestion(base, known_names())} For your own, give "
            "package.module:name."
        )
    scenario = read(env, "scenario")[0]
    if not scenario.selects and base in record_of(scenario).policies:
        if colon:
            raise InputError(f"Policy {name!r}: on this id it takes no number. Give {base}.")
        return record_of(scenario).policies[base](env, seed=seed)
    policy_class = (task_policies(scenario) | _PLAIN).get(base)
    amount = getattr(policy_class, "amount", None)  # the words for the number that it takes
    if policy_class and amount:
        if colon and not _AMOUNT.fullmatch(argument):
            raise InputError(f"Policy {name!r}: give {amount}.")
        return policy_class(env, float(argument) if colon else None, seed=seed)
    if colon and (base not in (*_SAMPLING, "optimal") or not argument.isdecimal()):
        raise InputError(
            f"Policy {name!r}: only mrg, drg, wssa and greedy take a whole number, the sample "
            "size, as in mrg:60; optimal, its seconds for each decision; and capped, priced and "
            "short, an amount."
        )
    if base in _SAMPLING:
        return _SAMPLING[base](env, int(argument) if colon else None, seed)
    if base == "optimal":
        return classic.Optimal(env, time_limit_s=int(argument)) if colon else classic.Optimal(env)
    if base == "ppo":
        return agent_files.shipped_policy(env)
    assert policy_class is not None
    return policy_class(env, seed=seed)
