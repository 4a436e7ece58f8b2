"""What the objectives from matrices share: never changing, and being several tasks at once."""

import functools
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np

from satenv import InputError
from satenv.jit import B1, F1, F2
from satenv.tasks import Groups, Objective, joined


class MatrixObjective(Objective):
    """A set function that never changes."""

    lazy = True  # whether its oracle works a gain out only when it is asked for

    def snapshot(self) -> Self:
        return self


class StackedOracle:
    """Several compiled oracles of any classes, side by side. Only plain Python can use it."""

    def __init__(self, parts: Sequence[Any]) -> None:
        self.available = parts[0].available
        self.gains = np.zeros((len(parts), len(self.available)))
        self.values = np.zeros(len(parts))
        self.totals = np.ones(len(parts))
        self._parts = [
            part._replace(gains=self.gains[i : i + 1], values=self.values[i : i + 1])
            for i, part in enumerate(parts)
        ]

    def restart(self) -> None:
        for part in self._parts:
            part.restart()

    def add(self, j: int) -> None:
        for part in self._parts:
            part.add(j)

    def refresh(self, j: int) -> None:
        for part in self._parts:
            part.refresh(j)

    def assess(self, selected: B1, out: F1) -> None:
        for i, part in enumerate(self._parts):
            part.assess(selected, out[i : i + 1])

    def is_submodular(self) -> bool:
        return all(part.is_submodular() for part in self._parts)


class Stack(MatrixObjective):
    """The worst of several objectives from matrices."""

    def __init__(self, parts: Sequence[MatrixObjective]) -> None:
        sizes = [len(part.available) for part in parts]
        if len(set(sizes)) > 1:
            raise InputError(f"The tasks have {sizes} elements. All must have the same elements.")
        self.parts = list(parts)
        super().__init__(self.oracle())

    def oracle(self) -> StackedOracle:
        return StackedOracle([part.oracle() for part in self.parts])

    @property
    def linear_model(self) -> Literal["exact", "upper bound"] | None:
        return "exact" if all(part.linear_model == "exact" for part in self.parts) else None

    def groups(self, ground: B1, most_picks: int) -> Groups:
        numbered = []
        for task, part in enumerate(self.parts):
            groups = part.groups(ground, most_picks)
            numbered.append(groups._replace(step_task=groups.step_task + task))
        return functools.reduce(joined, numbered)

    def tangents(self, shares: F1) -> tuple[F1, F2] | None:
        """Those of the tasks that have any. Each of them bounds the worst."""
        of_parts = [part.tangents(shares) for part in self.parts]
        known = [tangents for tangents in of_parts if tangents is not None]
        if not known:
            return None
        values, gradients = zip(*known, strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    def submodularity_bound(self) -> float:
        return max(part.submodularity_bound() for part in self.parts)
