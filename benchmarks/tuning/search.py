"""The two searches of the tuner. Each minimises a loss over the numbers of a policy.

A loss takes a list of candidates, each a dict of numbers, and the index of a batch of training
episodes. All the candidates play that same batch, and it returns a figure for each.
"""

from typing import NamedTuple

import numpy as np


class Coordinates(NamedTuple):
    """Tries the `choices` of one number at a time, always on the first batch of episodes."""

    start: dict
    choices: dict

    def minimise(self, loss):
        best = dict(self.start)
        for name, values in self.choices.items():
            candidates = [best | {name: value} for value in dict.fromkeys([best[name], *values])]
            losses = loss(candidates, batch=0)
            for candidate, figure in zip(candidates, losses, strict=True):
                print(f"{name}={candidate[name]:g}: {figure:.5g}", flush=True)
            best = candidates[int(np.argmin(losses))]
        return best


class Evolution(NamedTuple):
    """CMA-ES, with a new batch of episodes for each generation."""

    start: dict
    spread: object  # the first standard deviation: one for all the numbers, or one for each
    generations: int
    population: int
    may_be_negative: bool = False

    def minimise(self, loss):
        import cma

        options = {"popsize": self.population, "seed": 1, "verbose": -9}
        strategy = cma.CMAEvolutionStrategy(np.zeros(len(self.start)), 1, options)
        for generation in range(self.generations):
            steps = strategy.ask()
            losses = loss([self._numbers_at(step) for step in steps], batch=generation)
            strategy.tell(steps, list(losses))
            print(f"Generation {generation}: {np.mean(losses):.5g}", flush=True)
        return self._numbers_at(strategy.mean)

    def _numbers_at(self, step):
        numbers = np.array(list(self.start.values())) + np.multiply(self.spread, step)
        if not self.may_be_negative:
            numbers = np.abs(numbers)
        return dict(zip(self.start, numbers.tolist(), strict=True))
