"""Independent training runs of one method, which make one row of a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from satenv.jit import F2


def runs_of(policy: Any) -> Iterator[tuple[int | None, Any]]:
    """Each run of a list with its number, or else the one policy with None."""
    if isinstance(policy, list | tuple) and not hasattr(policy, "predict"):
        yield from enumerate(policy)
    else:
        yield None, policy


def has_runs(policy: Any) -> bool:
    return all(run is not None for run, _ in runs_of(policy))


def source_of(policy: Any) -> str:
    """A policy's name or path, or else the name of its class."""
    if isinstance(policy, str):
        return str(policy)
    return getattr(policy, "__name__", type(policy).__name__)


def sources_of_runs(named: Mapping[str, Any]) -> dict[str, list[str]]:
    """For each method with runs, what each run was."""
    return {name: list(map(source_of, runs)) for name, runs in named.items() if has_runs(runs)}


def policy_flag(name: str, runs: Mapping[str, Sequence[str]]) -> str:
    """The value of `--policy` that gives a row again."""
    return f"{name}={','.join(runs[name])}" if name in runs else name


def by_run_and_seed(episodes: Sequence[Mapping[str, Any]], name: str) -> F2:
    """(R, E): one figure of a policy's episodes of one problem."""
    by_run: dict[int, list[float]] = {}
    for episode in sorted(episodes, key=lambda one: (one.get("run", 0), one.get("seed", 0))):
        by_run.setdefault(episode.get("run", 0), []).append(episode[name])
    return np.array(list(by_run.values()), float)
