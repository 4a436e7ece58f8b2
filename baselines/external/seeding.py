"""Seeded draws for code that is not ours, with every generator left as it was found."""

import random
import sys
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium
import numpy as np

from baselines.external.generators import held_generators

_GENERATORS_LOCK = threading.RLock()  # the threads of a process share its global generators
_SEED_RANGE = 2**32  # of numpy's legacy generator
_HELD_STREAM = 2  # keeps these seeds apart from others that derive from the episode's


class Draws:
    """States of its own, from a seed, for the global generators and those that `holder` holds."""

    def __init__(self, seed: int, holder: Any = None) -> None:
        with _GENERATORS_LOCK:
            seeds = {  # by id, since a policy may hold a global generator too
                id(generator): (generator, seed % _SEED_RANGE) for generator in _global_generators()
            }
            for path, generator in held_generators(holder):
                sequence = np.random.SeedSequence([seed, _HELD_STREAM, zlib.crc32(path.encode())])
                seeds[id(generator)] = generator, int(sequence.generate_state(1)[0])
            self._generators = [generator for generator, _ in seeds.values()]
            self._states = [_seeded_state(*pair) for pair in seeds.values()]

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Within the block the generators go on from these states, and afterwards from theirs."""
        with _GENERATORS_LOCK:
            had_torch = "torch" in sys.modules
            outer_states = [_state(generator) for generator in self._generators]
            try:
                self._install(self._states)
                yield
            finally:
                self._states = [_state(generator) for generator in self._generators]
                self._install(outer_states)
                if not had_torch and "torch" in sys.modules:  # unseeded, as after an import
                    sys.modules["torch"].default_generator.seed()

    def _install(self, states: list[Any]) -> None:
        for generator, state in zip(self._generators, states, strict=True):
            _set_state(generator, state)


def _global_generators() -> list[Any]:
    generators = [random.seed.__self__, np.random.mtrand._rand]  # type: ignore[attr-defined]
    if torch := sys.modules.get("torch"):
        generators += [torch.default_generator, *torch.cuda.default_generators]
    return generators


def _seeded_state(generator: Any, seed: int) -> Any:
    if isinstance(generator, gymnasium.Space):
        return np.random.default_rng(seed)
    if isinstance(generator, random.Random):
        return random.Random(seed).getstate()
    if isinstance(generator, np.random.BitGenerator):
        return type(generator)(seed).state
    if isinstance(generator, np.random.RandomState):
        bits = type(generator._bit_generator)
        return _state(np.random.RandomState(seed if bits is np.random.MT19937 else bits(seed)))
    return sys.modules["torch"].Generator(generator.device).manual_seed(seed).get_state()


def _state(generator: Any) -> Any:
    if isinstance(generator, gymnasium.Space):
        return generator._np_random  # the public name would make one where there is none
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.BitGenerator):
        return generator.state
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return generator.get_state()


def _set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, gymnasium.Space):
        generator._np_random = state
    elif isinstance(generator, random.Random):
        generator.setstate(state)
    elif isinstance(generator, np.random.BitGenerator):
        generator.state = state
    else:
        generator.set_state(state)
