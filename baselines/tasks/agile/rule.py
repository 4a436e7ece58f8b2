"""The simplest policies for agile satellites."""

from typing import Any

import numpy as np

from baselines.tasks.agile.pointing import Pointing
from satenv.agile import Opportunities


class Greedy(Pointing):
    """For agile satellites, the most expected value for each second until the image's end."""

    def choose(self, observation: dict[str, Any]) -> int:
        offered: Opportunities = self.view.attribute("opportunities")
        seconds = offered.end_s - self.view.attribute("time_s")
        return int(np.argmax(offered.value * offered.chance / seconds))


class Random(Pointing):
    """For agile satellites, any of the opportunities with the same chance."""

    reads_environment = False

    def choose(self, observation: dict[str, Any]) -> int:
        return int(self.generator.integers(observation["action_mask"][:-1].sum()))
