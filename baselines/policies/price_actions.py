"""Where saved specs name `GreedyPrices`, which lies with its task."""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    return getattr(importlib.import_module("baselines.tasks.batteries.wrapper"), name)
