import pickle
import random
import types

import numpy as np
import pytest

import baselines

# ruff: noqa: NPY002


def drawing_policies():
    """A policy for each place that a draw can come from. None is given a seed."""

    class Drawing:
        def __init__(self, draw):
            self.draw = draw

        def predict(self, observation):
            return np.arange(240) % 30 == int(30 * self.draw()), None

    class Slotted:
        __slots__ = ("parts",)

        def __call__(self):
            return self.parts["generators"][0].random()

    slotted = Slotted()
    slotted.parts = {"generators": [np.random.default_rng()]}
    in_a_module = eval("lambda: RNG.random()", {"RNG": np.random.default_rng(), "__name__": "mine"})
    return {
        "python": Drawing(lambda: random.random()),
        "numpy": Drawing(lambda: np.random.random()),
        "own Random": Drawing(random.Random().random),
        "own RandomState": Drawing(np.random.RandomState().rand),
        "own Generator": Drawing(np.random.default_rng().random),
        "nested": Drawing(slotted),
        "module": Drawing(in_a_module),
        "made anew": lambda env: Drawing(np.random.default_rng().random),
        "drawn when made": lambda env: Drawing(lambda first=random.random(): first),  # noqa: B008
        "space": lambda env: types.SimpleNamespace(predict=lambda _: env.action_space.sample()),
    }


def episodes(count=3, seed=0, **options):
    policies = drawing_policies()
    return baselines.evaluate("SatSelect-v0", policies, count, seed, horizon=4, **options).episodes


@pytest.mark.slow
def test_an_episode_depends_on_its_seed_alone():
    together = episodes()
    assert episodes(1, 2) == together[2::3]
    assert episodes(jobs=2) == together


def test_each_episode_and_each_generator_has_draws_of_its_own():
    class Recording:
        def __init__(self):
            self.generators, self.draws = [np.random.default_rng(0) for _ in range(2)], []

        def predict(self, observation):
            self.draws += [random.random(), *(one.random() for one in self.generators)]
            return np.zeros(240, bool), None

    policy = Recording()
    baselines.evaluate("SatSelect-v0", policy, 3, 1, horizon=2)
    assert len(set(policy.draws)) == 3 * (1 + 3 * 2)  # the warm-up, and the episodes


@pytest.mark.parametrize("fails", [False, True])
def test_generators_are_left_as_they_were(fails):
    own = np.random.default_rng()

    def predict(observation):
        mask = own.random(240) < random.random() * np.random.random()
        if fails:
            raise KeyError("the policy's own")
        return mask

    def states():
        return pickle.dumps([random.getstate(), np.random.get_state(), own.bit_generator.state])

    before, policy = states(), types.SimpleNamespace(predict=predict)
    if fails:
        with pytest.raises(KeyError, match="own"):
            baselines.evaluate("SatSelect-v0", policy, 2, horizon=2)
    else:
        baselines.evaluate("SatSelect-v0", policy, 2, horizon=2)
    assert states() == before
