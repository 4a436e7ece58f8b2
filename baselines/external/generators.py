"""Finding the random generators that a policy holds."""

import contextlib
import functools
import logging
import random
import sys
import types
from collections import deque
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

# Their objects may hold a user's generator, but their classes and functions do not.
_LIBRARIES = sys.stdlib_module_names | {
    "baselines",
    "satenv",
    "gymnasium",
    "numba",
    "numpy",
    "scipy",
    "torch",
    "stable_baselines3",
    "sb3_contrib",
}
_PLAIN_DATA = (str, bytes, int, float, type(None), np.ndarray, np.generic)
_NOT_SEARCHED = (types.ModuleType, logging.Logger, random.SystemRandom)
_TOWARDS_ACTION_SPACE = ("action_space", "_action_space", "single_action_space", "env")


def held_generators(holder: Any) -> Iterator[tuple[str, Any]]:
    """Each generator or space within reach, with a path to it that is the same in any process."""
    kinds = (random.Random, np.random.RandomState, np.random.BitGenerator, gymnasium.Space)
    kinds += _loaded("torch", "Generator")
    queue = deque([("", holder)])  # a breadth-first search
    visited = {id(holder): holder}  # holds each object, so that no other takes its id
    while queue:
        path, item = queue.popleft()
        if issubclass(type(item), kinds):
            yield path, item
        for name, part in _parts(item):
            if not issubclass(type(part), _PLAIN_DATA + _NOT_SEARCHED) and id(part) not in visited:
                visited[id(part)] = part
                queue.append((f"{path}.{name}", part))


def _loaded(module: str, name: str) -> tuple[Any, ...]:
    """A class of an optional library, if that is in use."""
    loaded_class = getattr(sys.modules.get(module), name, None)
    return () if loaded_class is None else (loaded_class,)


def _parts(item: Any) -> Iterator[tuple[Any, Any]]:
    """The objects to search next, each with its name or index within `item`."""
    kind = type(item)
    if issubclass(kind, np.random.Generator):
        yield "bits", item.bit_generator
    elif issubclass(kind, gymnasium.Space):
        yield "spaces", vars(item).get("spaces")
    elif issubclass(kind, _environments()):  # the rest of its randomness is not the policy's
        yield from ((name, vars(item).get(name)) for name in _TOWARDS_ACTION_SPACE)
    elif issubclass(kind, type):
        if _is_users(item):
            yield from [*vars(item).items(), ("bases", item.__bases__)]
    elif kind is types.FunctionType:
        if _is_users(item):
            yield from _used_by(item)
    elif kind in (types.MethodType, types.BuiltinMethodType, staticmethod, classmethod):
        yield from ((name, getattr(item, name, None)) for name in ("__self__", "__func__"))
    elif kind is functools.partial:
        yield from enumerate((item.func, item.args, item.keywords))
    else:
        yield from _contents(item)


def _environments() -> tuple[Any, ...]:
    vec_env = _loaded("stable_baselines3.common.vec_env", "VecEnv")
    return gymnasium.Env, gymnasium.vector.VectorEnv, *vec_env


def _is_users(code: Any) -> bool:
    return str(code.__module__).partition(".")[0] not in _LIBRARIES


def _contents(item: Any) -> Iterator[tuple[Any, Any]]:
    if issubclass(type(item), dict):
        yield from enumerate(list(dict.values(item)))
    elif issubclass(type(item), list | tuple | deque):
        yield from enumerate(list(item))
    with contextlib.suppress(AttributeError):
        yield from list(object.__getattribute__(item, "__dict__").items())
    for owner in filter(_is_users, type(item).__mro__):
        for name, slot in list(vars(owner).items()):
            if type(slot) is types.MemberDescriptorType:
                with contextlib.suppress(AttributeError):  # not filled yet
                    yield name, slot.__get__(item)
    yield "class", type(item)


def _used_by(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    """A function's defaults, its closure, and the variables of its module that it names."""
    yield "defaults", (function.__defaults__, function.__kwdefaults__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not filled yet
            yield name, cell.cell_contents
    codes = [function.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, types.CodeType)]
        yield from ((name, function.__globals__.get(name)) for name in code.co_names)
