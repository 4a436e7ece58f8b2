"""`evaluate`: every policy, on every seed, at every point of a grid of keywords."""

from __future__ import annotations

import importlib.metadata
import itertools
import os
import platform
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from baselines.bounds.brackets import checked_oracle
from baselines.bounds.theorems import checked_delta
from baselines.claims import claim_files
from baselines.evaluation.episodes import Entry, Player, forget_players
from baselines.evaluation.journal import Journal, fingerprint
from baselines.evaluation.policy_names import is_import_path, is_path, saved_file
from baselines.evaluation.results import Results
from baselines.evaluation.workers import run_jobs
from baselines.evaluation.wrapping import checked_wrappers, wrapper_name
from baselines.external.imports import ImportPath
from baselines.progress import progress_bar
from satenv import InputError, InputWarning
from satenv.engine import COPIED
from satenv.errors import checked_count
from satenv.inputs import FilePath
from satenv.scenario import is_list_keyword, jsonable, make_scenario
from satenv.tasks import preset_of

_LIBRARIES = ("satenv", "gymnasium", "numpy", "numba", "scipy", "skyfield", "sgp4", "filterpy")
_LISTS = (list, tuple, range)


def evaluate(
    env_id: str,
    policies: Iterable[Any] | Mapping[str, Any] | str,
    episodes: int = 20,
    seed: int = 0,
    *,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    wrappers: Sequence[Any] = (),
    check: bool | str = False,
    delta: float = 0.05,
    fair: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    journal: FilePath | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Results:
    """Run policies on the same seeded episodes, and compare them in pairs.

    Each episode seeds the global random generators and those that a policy holds, and leaves them
    as they were.

    Args:
        env_id: One of the environment ids.
        policies: One policy, a list, or a dict that names them. A policy is a name for
            `make_policy`, the path of a saved agent, a "package.module:name", any object with
            `predict`, or a class or function that makes one from an environment.
        episodes: How many episodes each policy plays.
        seed: The seed of the first episode. The others count up from it.
        sweep: Lists of values for keywords. The whole grid is run.
        wrappers: Functions from an environment to a wrapped one, or their "package.module:name",
            innermost first. They change only what your own agents see and how they act.
        check: True checks each step as `BoundCheck` does, and each episode against its bound where
            it has one. "lp" or "exact" chooses the `oracle` too.
        delta: The chance of failure that the theorems are allowed.
        fair: Holds policies to the rules of a suite. Inside `predict`, copying the environment or
            reading its truth is then an error. Stepping or resetting it there always is.
        jobs: How many local processes run the episodes. The results do not depend on it.
        scheduler: The address of a Dask scheduler to run on.
        journal: A file to which each episode is saved as it finishes. A second call runs only those
            that are missing. It is refused while another run is using the file.
        progress: Whether to draw a bar on standard error.
        **keywords: The environment's keywords. A list for one that takes a number or a word is a
            sweep. So a single `half_angle_deg` or `name_filter` that is itself a list goes inside
            another list.

    Returns:
        `Results`, whose `summary` has a row for each policy, the best first.

    Example:
        >>> import baselines
        >>> results = baselines.evaluate("SatSelect-v0", ["random", "greedy"], episodes=2)
        >>> [row["policy"] for row in results.summary]
        ['greedy', 'random']
    """
    episodes = checked_count(episodes, "episodes", 1)
    seed = checked_count(seed, "seed", 0)
    jobs = checked_count(jobs, "jobs", 1)
    delta = checked_delta(delta)
    if scheduler is not None and jobs > 1:
        raise InputError("Give jobs or a scheduler, not both.")
    checking = (
        {"oracle": checked_oracle("fast" if check is True else check), "delta": delta}
        if check
        else None
    )
    named, settings = named_policies(policies), grid_of(keywords, sweep or {})
    views = checked_wrappers(wrappers)
    keywords = {k: v[0] if _is_one_list(k, v) else v for k, v in keywords.items()}
    scenarios = [make_scenario(env_id, keywords | setting) for setting in settings]

    planned: dict[str, tuple[Entry, int]] = {}
    setting_of = {}
    for setting, scenario in zip(settings, scenarios, strict=True):
        for name, policy in named.items():
            rules: dict[str, Any] = {"check": checking, "wrappers": views, "fair": bool(fair)}
            entry = Entry(name, policy, scenario, scenario.keywords(), **rules)
            Player(entry)  # bad input fails here, before any work
            digest = fingerprint(entry)
            for number in range(seed, seed + episodes):
                key = f"{digest}:{number}"
                planned[key], setting_of[key] = (entry, number), jsonable(setting)
    if len(planned) < len(settings) * len(named) * episodes:
        raise InputError("A value stands twice in the sweep. Give each once.")

    with claim_files([] if journal is None else [Path(journal)]):
        saved = Journal(journal)
        missing = {key: job for key, job in planned.items() if key not in saved.records}
        try:
            with progress_bar(
                "episodes", len(planned), len(planned) - len(missing), progress
            ) as advance:
                for key, record in run_jobs(missing, jobs, scheduler):
                    saved.add(key, record)
                    advance(1)
        finally:
            forget_players()

    records = [saved.records[key] for key in planned]
    for name in dict.fromkeys(one["figures"]["policy"] for one in records if one.get("copied")):
        warnings.warn(f"The policy {name} {COPIED}", InputWarning, stacklevel=2)
    return Results(
        env=preset_of(env_id),
        keywords=jsonable({k: v for k, v in keywords.items() if k not in settings[0]}),
        scenario=scenarios[0].as_json(),
        episodes=[
            record["figures"] | ({"setting": setting} if setting else {})
            for record, setting in zip(records, setting_of.values(), strict=True)
        ],
        curves=[record["curve"] for record in records],
        decision_s=[record["decision_s"] for record in records],
        kinds={record["figures"]["policy"]: record["kind"] for record in records},
        theorems={r["figures"]["policy"]: r["theorem"] for r in records if "theorem" in r},
        versions={"python": platform.python_version()}
        | {n: importlib.metadata.version(n) for n in _LIBRARIES},
        check=checking,
        wrappers=[wrapper_name(one) for one in views],
        scenarios=[scenario.as_json() for scenario in scenarios] if len(scenarios) > 1 else None,
    )


def grid_of(
    keywords: Mapping[str, Any], sweep: Mapping[str, Sequence[Any]]
) -> list[dict[str, Any]]:
    """Every combination of the swept values."""
    listed = {k: v for k, v in keywords.items() if _is_sweep(k, v) and not _is_one_list(k, v)}
    axes = {**listed, **sweep}
    for name, values in axes.items():
        if not _is_list(values) or not len(values):
            raise InputError(f"The sweep over {name} needs a list of at least one value.")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def unswept(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """An environment's keywords in the form in which `evaluate` takes each as one value."""
    return {k: [v] if _is_sweep(k, v) else v for k, v in keywords.items()}


def _is_list(value: Any) -> bool:
    return value.ndim > 0 if isinstance(value, np.ndarray) else isinstance(value, _LISTS)


def _is_sweep(name: str, value: Any) -> bool:
    return _is_list(value) and not is_list_keyword(name)


def _is_one_list(name: str, value: Any) -> bool:
    return _is_sweep(name, value) and len(value) == 1 and _is_list(value[0])


def named_policies(policies: Any) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        named = {str(name): policy for name, policy in policies.items()}
    else:
        named = {}
        several = isinstance(policies, Iterable) and not isinstance(policies, str)
        for policy in policies if several else [policies]:
            is_text = isinstance(policy, str | os.PathLike)
            name = str(policy) if is_text else getattr(policy, "__name__", type(policy).__name__)
            copies = (f"{name} ({n})" if n > 1 else name for n in itertools.count(1))
            named[next(copy for copy in copies if copy not in named)] = policy
    if not named:
        raise InputError('Give at least one policy, such as "greedy".')
    for name, policy in named.items():
        if isinstance(policy, str) and is_import_path(policy):  # workers may run in another folder
            named[name] = ImportPath.of(policy)
        elif isinstance(policy, str | os.PathLike):
            named[name] = (
                str(saved_file(str(policy)).resolve()) if is_path(str(policy)) else str(policy)
            )
    return named
