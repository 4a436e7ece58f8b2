"""What the policies of `SatSelectAgile-v0` share: each chooses one opportunity, or waits."""

import math
from typing import Any

import numpy as np

from baselines.policies.base import Policy
from baselines.policies.views import read
from satenv import InputError
from satenv.scenario import Scenario

WAIT = -1  # as a choice; it is the last action
_LEAST_SUPPLY = 1e-3


def is_agile(scenario: Scenario) -> bool:
    return not scenario.selects


def price_of_reserves(supply: float, scale: float, exponent: float) -> float:
    """What an image must be worth, in mean values, if the reserves allow a share `supply` of them.

    It is scale × ((1 − supply) / supply)^exponent, the quantile of a log-logistic distribution.
    """
    supply = max(supply, _LEAST_SUPPLY)
    return scale * math.pow((1 - supply) / supply, exponent) if supply < 1 else 0.0


class Pointing(Policy):
    """A subclass defines `choose`. In a batch, `self.view` shows the environment that it serves."""

    is_for_agile_id = True
    reads_environment = True  # or only the observation, which may then be anyone's

    def attach(self, env: Any) -> None:
        super().attach(env)
        self.evaluations = None  # type: ignore[assignment]  # it has no set function

    def choose(self, observation: dict[str, Any]) -> int:
        """The index of an opportunity, of which there is at least one, or WAIT."""
        raise NotImplementedError

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        if self.reads_environment:
            self._check_is_latest(observation)
        if observation["action_mask"].ndim == 1:
            return np.int64(self._action(0, observation)), state
        rows = (
            dict(zip(observation, row, strict=True))
            for row in zip(*observation.values(), strict=True)
        )
        return np.array([self._action(e, row) for e, row in enumerate(rows)]), state

    def _action(self, e: int, observation: dict[str, Any]) -> int:
        self.serving = self.view.index = e
        mask = observation["action_mask"]
        choice = self.choose(observation) if mask[0] else WAIT
        return len(mask) - 1 if choice == WAIT else choice

    def _check_is_latest(self, observation: Any) -> None:
        latest = [row["opportunities"] for row in read(self.env, "observation")]
        given = observation.get("opportunities", []) if isinstance(observation, dict) else []
        if not np.array_equal(np.ravel(given), np.ravel(latest)):
            raise InputError(
                "This is not the latest observation of the policy's own environment. Build the "
                "policy on the environment that you step, and pass its observation unchanged."
            )
