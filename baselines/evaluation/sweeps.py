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
from baselines.evaluation.episodes import EpisodeRecord, clear_thread_cache, with_spending
from baselines.evaluation.journal import Journal, fingerprint
from baselines.evaluation.notes import notes_on
from baselines.evaluation.players import Entry, Player
from baselines.evaluation.policy_names import is_import_path, is_path, saved_file
from baselines.evaluation.results import Results
from baselines.evaluation.runs import has_runs, runs_of, source_of, sources_of_runs
from baselines.evaluation.workers import Jobs, run_jobs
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
            `predict`, or a class or function that makes one from an environment. In a dict, a list
            of policies is the independent training runs of one method. They make one row, whose
            intervals cover the choice of runs too.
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
    check_arguments = None
    if check:
        oracle = checked_oracle("fast" if check is True else check)
        check_arguments = {"oracle": oracle, "delta": delta}
    named = named_policies(policies)
    settings = grid_of(keywords, sweep or {})
    wrappers = checked_wrappers(wrappers)
    keywords = {
        name: value[0] if _is_wrapped_list(name, value) else value
        for name, value in keywords.items()
    }
    scenarios = [make_scenario(env_id, keywords | setting) for setting in settings]
    if check_arguments and check_arguments["oracle"] != "fast" and not scenarios[0].selects:
        raise InputError(
            f"The oracle {check!r} bounds one step's selection, and this id has only a bound on "
            "the whole episode. Give --check, or check=True."
        )

    planned: dict[str, tuple[Entry, int]] = {}  # by the episode's key in a journal
    episode_settings = []
    notes: dict[str, list[str]] = {}
    runs = [(name, *run) for name, policy in named.items() for run in runs_of(policy)]
    for setting, scenario in zip(settings, scenarios, strict=True):
        for name, run, policy in runs:
            entry = Entry(
                name,
                policy,
                scenario,
                scenario.keywords(),
                check=check_arguments,
                wrappers=wrappers,
                fair=bool(fair),
                run=run,
            )
            player = Player(entry)  # bad input fails here, before any work
            for note in notes_on(entry, player):
                if note not in notes.setdefault(name, []):
                    notes[name].append(note)
            digest = fingerprint(entry)
            for episode_seed in range(seed, seed + episodes):
                planned[f"{digest}:{episode_seed}"] = entry, episode_seed
                episode_settings.append(jsonable(setting))
    if len(planned) < len(episode_settings):
        raise InputError("A value stands twice in the sweep. Give each once.")

    records = _run_or_recall(planned, journal, jobs, scheduler, progress)
    _warn_of_copies(records)
    not_swept = {name: value for name, value in keywords.items() if name not in settings[0]}
    return Results(
        env=preset_of(env_id),
        keywords=jsonable(not_swept),
        scenario=scenarios[0].as_json(),
        episodes=[
            record["figures"] | ({"setting": setting} if setting else {})
            for record, setting in zip(records, episode_settings, strict=True)
        ],
        curves=[record["curve"] for record in records],
        decision_s=[record["decision_s"] for record in records],
        kinds={_policy_of(record): record["kind"] for record in records},
        theorems={
            _policy_of(record): record["theorem"] for record in records if "theorem" in record
        },
        versions=_versions(),
        check=check_arguments,
        wrappers=[wrapper_name(wrapper) for wrapper in wrappers],
        scenarios=[scenario.as_json() for scenario in scenarios] if len(scenarios) > 1 else None,
        runs=sources_of_runs(named),
        notes=notes,
    )


def _run_or_recall(
    planned: Jobs, path: FilePath | None, processes: int, scheduler: str | None, progress: bool
) -> list[EpisodeRecord]:
    """The record of each planned episode. Only those that the journal at `path` lacks are run."""
    with claim_files([] if path is None else [Path(path)]):
        journal = Journal(path)
        missing = {key: job for key, job in planned.items() if key not in journal.records}
        done = len(planned) - len(missing)
        try:
            with progress_bar("episodes", len(planned), done, show=progress) as advance:
                for key, record in run_jobs(missing, processes, scheduler):
                    journal.add(key, record)
                    advance(1)
        finally:
            clear_thread_cache()
    return [with_spending(journal.records[key], entry) for key, (entry, _) in planned.items()]


def _policy_of(record: EpisodeRecord) -> str:
    return record["figures"]["policy"]


def _warn_of_copies(records: list[EpisodeRecord]) -> None:
    names = [_policy_of(record) for record in records if record.get("copied")]
    for name in dict.fromkeys(names):
        warnings.warn(f"The policy {name} {COPIED}", InputWarning, stacklevel=3)


def _versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), **libraries}


def grid_of(
    keywords: Mapping[str, Any], sweep: Mapping[str, Sequence[Any]]
) -> list[dict[str, Any]]:
    """Every combination of the swept values."""
    swept_keywords = {
        name: value
        for name, value in keywords.items()
        if _is_sweep(name, value) and not _is_wrapped_list(name, value)
    }
    axes = {**swept_keywords, **sweep}
    for name, values in axes.items():
        if not _is_list(values) or not len(values):
            raise InputError(f"The sweep over {name} needs a list of at least one value.")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def unswept(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """An environment's keywords in the form in which `evaluate` takes each as one value."""
    return {name: [value] if _is_sweep(name, value) else value for name, value in keywords.items()}


def _is_list(value: Any) -> bool:
    return value.ndim > 0 if isinstance(value, np.ndarray) else isinstance(value, _LISTS)


def _is_sweep(name: str, value: Any) -> bool:
    return _is_list(value) and not is_list_keyword(name)


def _is_wrapped_list(name: str, value: Any) -> bool:
    """Whether it is one value that is itself a list, as in `half_angle_deg=[[20, 30]]`."""
    return _is_sweep(name, value) and len(value) == 1 and _is_list(value[0])


def named_policies(policies: Any) -> dict[str, Any]:
    """The policies of `evaluate` by name, in a form that a worker in any folder can load."""
    if isinstance(policies, Mapping):
        named = {str(name): policy for name, policy in policies.items()}
    elif isinstance(policies, Iterable) and not isinstance(policies, str):
        named = with_default_names(policies)
    else:
        named = with_default_names([policies])
    if not named:
        raise InputError('Give at least one policy, such as "greedy".')
    for name, policy in named.items():
        if has_runs(policy) and (not policy or any(map(has_runs, policy))):
            raise InputError(f"The runs of {name} must be a plain list of at least one policy.")
    return {name: _independent_of_folder(policy) for name, policy in named.items()}


def with_default_names(policies: Iterable[Any]) -> dict[str, Any]:
    """A name that is taken gets a number, as in "greedy (2)"."""
    named: dict[str, Any] = {}
    for policy in policies:
        if has_runs(policy):
            raise InputError('Runs of one method need its name, as in {"mine": [first, second]}.')
        base = str(policy) if isinstance(policy, os.PathLike) else source_of(policy)
        name = base
        number = 1
        while name in named:
            number += 1
            name = f"{base} ({number})"
        named[name] = policy
    return named


def _independent_of_folder(policy: Any) -> Any:
    if has_runs(policy):
        return [_independent_of_folder(run) for run in policy]
    if isinstance(policy, str) and is_import_path(policy):
        return ImportPath.of(policy)
    if not isinstance(policy, str | os.PathLike):
        return policy
    text = str(policy)
    return str(saved_file(text).resolve()) if is_path(text) else text
