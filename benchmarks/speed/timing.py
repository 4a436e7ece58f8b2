"""Timing two pieces of work against each other on a machine whose speed wanders."""

import statistics
import time

import gymnasium as gym

ROUNDS = 15


def ratio(work, peer, rounds=ROUNDS):
    """The median of work / peer over alternating rounds, and the median seconds of each.

    Both are functions that run for some tens of milliseconds and return seconds per unit of work.
    The first call of each is a warm-up.
    """
    work(), peer()
    pairs = [(work(), peer()) for _ in range(rounds)]
    ours, theirs = zip(*pairs, strict=True)
    return (
        statistics.median(a / b for a, b in pairs),
        statistics.median(ours),
        statistics.median(theirs),
    )


def repeated(function, count, units=1):
    """Work for `ratio`: `count` calls of a function that does `units` units each."""

    def work():
        start = time.perf_counter()
        for _ in range(count):
            function()
        return (time.perf_counter() - start) / count / units

    return work


def stepping(env, actions, steps):
    """Work for `ratio`: steps of an environment through a cycle of actions, resets included."""
    env.reset(seed=0)

    def work():
        start = time.perf_counter()
        for i in range(steps):
            _, _, terminated, truncated, _ = env.step(actions[i % len(actions)])
            if terminated or truncated:
                env.reset()
        return (time.perf_counter() - start) / steps

    return work


def cartpole():
    """The peer of most rows: one step of CartPole-v1 through gym.make."""
    return stepping(gym.make("CartPole-v1"), [0, 1], 3000)
