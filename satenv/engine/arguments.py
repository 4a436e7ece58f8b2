"""What the single and the vector environment do with keywords that come after `gym.make`."""

import warnings
from typing import Any, ClassVar

from satenv.errors import InputError, InputWarning
from satenv.scenario import Scenario, variation
from satenv.scenario.keywords import all_fields
from satenv.tasks.registry import for_each_task

# What `gym.make` and `gym.make_vec` take beside the scenario's keywords.
_ARGUMENTS = ("preset", "max_episode_steps", "num_envs", "autoreset_mode", "threads")


KEYWORDS: set[str] = set()  # of all tasks, those that are registered later included
for_each_task(lambda _: KEYWORDS.update(all_fields()))


def refuse_keyword(name: str) -> None:
    """An attribute with the name of a keyword would have no effect."""
    if name in KEYWORDS or name in _ARGUMENTS:
        raise InputError(
            f"{name} cannot be set on a running environment. Pass it as a keyword to gym.make."
        )


class RefusesKeywords:
    """For an adapter, on which an attribute with the name of a keyword would have no effect."""

    how_to_set: ClassVar[str]  # the way to set one that can change between episodes

    def __setattr__(self, name: str, value: Any) -> None:
        if name in KEYWORDS and name != "render_mode" and not hasattr(self, name):
            raise InputError(
                f"{name} has no effect as an attribute here. Pass it as a keyword to gym.make, or "
                f"change it between episodes with {self.how_to_set}."
            )
        super().__setattr__(name, value)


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
