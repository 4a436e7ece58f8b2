"""The values of `--policy`, of which `NAME=FIRST,SECOND` gives the training runs of one method."""

import re
from pathlib import Path
from typing import Any

from baselines.evaluation.sweeps import with_default_names
from satenv import InputError

_RUNS = re.compile(r"([^=/\\]+)=(.*)")


def parse_policies(flags: list[str]) -> dict[str, Any]:
    """The policies by name, as `evaluate` takes them."""
    named: dict[str, Any] = {}
    for default_name, flag in with_default_names(flags).items():
        name, policy = _named_runs(flag) or (default_name, flag)
        if name in named:
            raise InputError(
                f"Two policies have the name {name}. Give the runs of one method together, as in "
                f"--policy {name}=first,second."
            )
        named[name] = policy
    return named


def _named_runs(flag: str) -> tuple[str, list[str]] | None:
    """None for a single policy. A path that exists is one, even if it has an equals sign."""
    match = _RUNS.fullmatch(flag)
    if match is None or Path(flag).exists() or Path(f"{flag}.zip").exists():
        return None
    runs = [run.strip() for run in match[2].split(",")]
    if not all(runs):
        raise InputError(f"--policy {flag}: a run is missing. Write NAME=FIRST,SECOND,THIRD.")
    return match[1], runs
