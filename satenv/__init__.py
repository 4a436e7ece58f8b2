"""Gymnasium environments for choosing which satellites sense. Importing this registers them.

Make one with `gym.make("SatSelect-v0")`. `help(env.unwrapped)` describes its actions, observations,
rewards and keywords, and the command `satselect list` describes the ids.

The interface that `baselines` builds on is the names in the `__all__` of these modules: `satenv`,
`satenv.env`, `satenv.vector`, `satenv.rendering`, `satenv.engine`, `satenv.agile`,
`satenv.scenario`, `satenv.tasks`, `satenv.tasks.field`, `satenv.tasks.imaging`,
`satenv.tasks.weather`, `satenv.inputs`, `satenv.geometry`, `satenv.errors`, `satenv.tolerances` and
`satenv.jit`. Every other module is internal.
"""

from typing import TYPE_CHECKING, Any

from satenv import agile  # noqa: F401, which registers its id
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
__version__ = "0.4.0"


def parallel_env(
    env_id: str = "SatSelect-v0", *, rewards: str = "shared", **keywords: Any
) -> "SatSelectParallelEnv":
    """Make a PettingZoo environment in which each satellite is an agent.

    It needs the `multiagent` extra. The agents are `satellite_0`, `satellite_1` and so on, in the
    order of `env.single.constellation.names`, and all stay until the episode ends. The same seed
    and selections give the returns of the single environment.

    - An action is 1 to sense, or 0. Together the actions make a mask, so `over_budget` decides what
      happens when too many ask.
    - An observation has `observation`, whose entries `env.features` names, and `action_mask`.
    - Each agent gets the info with its own flag as `selected`.
    - `state()` is the whole flat observation as one vector, or with `observation="sets"` the `Dict`
      of sets.

    Args:
        env_id: One of the environment ids.
        rewards: With "shared", each agent earns the whole reward. With "difference", a selected
            satellite earns what the step would lose without it, the others earn 0, and the info
            has the whole as `shared_reward`. That plays the step again for each selected one.
        **keywords: Those of `gym.make`, but for `action_mode` and `observe_visibility`.

    Returns:
        A `pettingzoo.ParallelEnv`.

    Example:
        >>> import satenv
        >>> env = satenv.parallel_env("SatSelect-v0")
        >>> observations, infos = env.reset(seed=0)
        >>> gain = env.features.index("gain")
        >>> actions = {a: int(o["observation"][gain] > 0.1) for a, o in observations.items()}
        >>> observations, rewards, terminations, truncations, infos = env.step(actions)
        >>> len(rewards), len(set(rewards.values()))
        (240, 1)
    """
    require_extra("multiagent", "parallel_env", "pettingzoo")
    from satenv.parallel import SatSelectParallelEnv

    return SatSelectParallelEnv(env_id, rewards=rewards, **keywords)
