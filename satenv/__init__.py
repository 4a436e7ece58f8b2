"""Gymnasium environments for choosing which satellites sense. Importing this registers them.

The interface that `baselines` builds on is the names in the `__all__` of these modules: `satenv`,
`satenv.env`, `satenv.vector`, `satenv.rendering`, `satenv.engine`, `satenv.scenario`,
`satenv.tasks`, `satenv.tasks.field`, `satenv.tasks.imaging`, `satenv.tasks.weather`,
`satenv.inputs`, `satenv.geometry`, `satenv.errors`, `satenv.tolerances` and `satenv.jit`. Every
other module is internal.
"""

from typing import TYPE_CHECKING, Any

from satenv.engine.view import interval_ended
from satenv.errors import InputError, InputWarning, require_extra
from satenv.inputs.ground.loading import load_targets
from satenv.inputs.orbits.loading import load_constellation
from satenv.scenario.pass_table import passes
from satenv.tasks import Problem, Scene
from satenv.tasks.field.fitting import fit_field

if TYPE_CHECKING:
    from satenv.parallel import SatSelectParallelEnv

__all__ = [
    "InputError",
    "InputWarning",
    "Problem",
    "Scene",
    "fit_field",
    "interval_ended",
    "load_constellation",
    "load_targets",
    "parallel_env",
    "passes",
]
__version__ = "0.3.0"


def parallel_env(env_id: str = "SatSelect-v0", **keywords: Any) -> "SatSelectParallelEnv":
    """PettingZoo's `ParallelEnv`, with an agent for each satellite. Keywords are `gym.make`'s."""
    require_extra("multiagent", "parallel_env", "pettingzoo")
    from satenv.parallel import SatSelectParallelEnv

    return SatSelectParallelEnv(env_id, **keywords)
