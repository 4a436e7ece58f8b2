"""Gymnasium environments for choosing which satellites sense. Importing this registers them.

The interface that `baselines` builds on is the names in the `__all__` of these modules: `satenv`,
`satenv.env`, `satenv.vector`, `satenv.engine`, `satenv.scenario`, `satenv.tasks`, `satenv.inputs`
and `satenv.jit`. Every other module is internal.
"""

from satenv.errors import InputError, InputWarning
from satenv.inputs.ground.loading import load_targets
from satenv.inputs.orbits.loading import load_constellation
from satenv.scenario.pass_table import passes
from satenv.tasks import Problem, Scene

__all__ = [
    "InputError",
    "InputWarning",
    "Problem",
    "Scene",
    "load_constellation",
    "load_targets",
    "passes",
]
__version__ = "0.2.0"
