"""What the single and the vector environment do with keywords that come after `gym.make`."""

import warnings
from typing import Any

from satenv.errors import InputError, InputWarning
from satenv.scenario import Scenario, variation
from satenv.scenario.keywords import all_fields

# What `gym.make` and `gym.make_vec` take beside the scenario's keywords.
_ARGUMENTS = ("preset", "max_episode_steps", "num_envs", "autoreset_mode", "threads")


def refuse_keyword(name: str) -> None:
    """An attribute with the name of a keyword would have no effect."""
    if name in all_fields() or name in _ARGUMENTS:
        raise InputError(
            f"{name} cannot be set on a running environment. Pass it as a keyword to gym.make."
        )


class ResetOptions:
    """Warns once of options that `reset` has no use for. Wrappers may pass their own."""

    _warned_of_options = False

    def _keywords_among(self, options: Any, scenario: Scenario, *known: str) -> dict[str, Any]:
        """The options that set a keyword. The caller reads the `known` others itself."""
        values, others = variation.split_options(scenario, options)
        unused = [name for name in others if not (isinstance(name, str) and name in known)]
        if unused and not self._warned_of_options:
            self._warned_of_options = True
            warnings.warn(
                f"reset() ignores the options {unused!r:.80}. Give keywords to gym.make instead.",
                InputWarning,
                stacklevel=3,
            )
        return values
