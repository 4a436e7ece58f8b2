"""Learned agents. The names here need the `rl` extra, except the wrappers."""

import importlib
from typing import TYPE_CHECKING, Any

from baselines.learning.wrappers import GreedyPrices, GreedyRegret
from satenv.errors import require_extra

if TYPE_CHECKING:
    from baselines.learning.per_satellite import PerSatellite
    from baselines.learning.set_policies import SetPickerPolicy, SetPointerPolicy, SetPricerPolicy
    from baselines.learning.time_discount import TimeDiscount
    from baselines.learning.vec_env import SB3VecEnv

__all__ = [
    "GreedyPrices",
    "GreedyRegret",
    "PerSatellite",
    "SB3VecEnv",
    "SetPickerPolicy",
    "SetPointerPolicy",
    "SetPricerPolicy",
    "TimeDiscount",
]

_NEED_TORCH = {
    "PerSatellite": "per_satellite",
    "SB3VecEnv": "vec_env",
    "SetPickerPolicy": "set_policies",
    "SetPointerPolicy": "set_policies",
    "SetPricerPolicy": "set_policies",
    "TimeDiscount": "time_discount",
}


def __getattr__(name: str) -> Any:
    if name not in _NEED_TORCH:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_extra("rl", name, "stable_baselines3", "sb3_contrib")
    return getattr(importlib.import_module(f"{__name__}.{_NEED_TORCH[name]}"), name)
