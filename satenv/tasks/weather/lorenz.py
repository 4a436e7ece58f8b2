"""The weather at each target: Lorenz's 1963 convection model, integrated by RK4."""

import math
from typing import NamedTuple

import numpy as np

from satenv.jit import F1, F2, F3, aligned_zeros, fma, inlined, kernel, streams
from satenv.jit.matrices import Vector

SIGMA, RHO, BETA = 10.0, 28.0, 8.0 / 3.0  # the chaotic setting of Lorenz (1963)
MAX_SUBSTEP = 0.03
LANES = 224  # states integrated side by side: the seven sigma points of 32 targets
_SPIN_UP_SUBSTEPS = 500  # 15 Lorenz time units, from a random point on to the attractor


class Weather(NamedTuple):
    """The truth and the belief about it, for T targets."""

    truth: F2  # (T, 3)
    estimate: F2  # (T, 3)
    covariance: F3  # (T, 3, 3)
    noise: F1  # 3 T draws for the measurements, 3 T for the process, and padding; scratch
    lanes: F2  # (3, LANES) scratch
    substep: float  # Lorenz time
    substeps: int  # in one step of the environment
    process_noise: float  # variance a step


def new_weather(targets: int, lorenz_time: float, process_noise: float) -> Weather:
    """Blank weather that advances by `lorenz_time` each step."""
    substeps = max(1, math.ceil(lorenz_time / MAX_SUBSTEP - 1e-9))
    padded_draws = (6 * targets + 31) // 32 * 32
    return Weather(
        truth=np.zeros((targets, 3)),
        estimate=np.zeros((targets, 3)),
        covariance=np.zeros((targets, 3, 3)),
        noise=aligned_zeros((padded_draws,)),
        lanes=aligned_zeros((3, LANES)),
        substep=lorenz_time / substeps,
        substeps=substeps,
        process_noise=process_noise,
    )


@inlined
def _slope(state: Vector) -> Vector:
    """(ẋ / σ, ẏ, ż) = (y − x, x (ρ − z) − y, x y − β z). `_move` puts σ back."""
    x, y, z = state
    return y - x, fma(x, RHO - z, -y), fma(x, y, -BETA * z)


@inlined
def _move(state: Vector, slope: Vector, time: float) -> Vector:
    x, y, z = state
    return fma(SIGMA * time, slope[0], x), fma(time, slope[1], y), fma(time, slope[2], z)


@kernel
def integrate(lanes: F2, count: int, substep: float, substeps: int) -> None:
    """Advance the first `count` columns of `lanes` (3, LANES) in place, in one vectorised loop.

    This is the classical Runge–Kutta method: s ← s + h (k₁ + 2 k₂ + 2 k₃ + k₄) / 6.
    """
    xs, ys, zs = lanes[0], lanes[1], lanes[2]
    for _ in range(substeps):
        for i in range(min((count + 7) // 8 * 8, len(xs))):  # whole vectors; spare lanes are idle
            state = xs[i], ys[i], zs[i]
            k1 = _slope(state)
            k2 = _slope(_move(state, k1, substep / 2))
            k3 = _slope(_move(state, k2, substep / 2))
            k4 = _slope(_move(state, k3, substep))
            x = fma(2, k2[0] + k3[0], k1[0]) + k4[0]
            y = fma(2, k2[1] + k3[1], k1[1]) + k4[1]
            z = fma(2, k2[2] + k3[2], k1[2]) + k4[2]
            xs[i], ys[i], zs[i] = _move(state, (x, y, z), substep / 6)


@kernel
def flow(states: F2, lanes: F2, substep: float, substeps: int) -> None:
    """Advance `states` (n, 3) in place."""
    for first in range(0, len(states), LANES):
        block = states[first : first + LANES]
        for i in range(len(block)):
            lanes[0, i], lanes[1, i], lanes[2, i] = block[i, 0], block[i, 1], block[i, 2]
        integrate(lanes, len(block), substep, substeps)
        for i in range(len(block)):
            block[i, 0], block[i, 1], block[i, 2] = lanes[0, i], lanes[1, i], lanes[2, i]


@kernel
def draw_weather(weather: Weather, key: int) -> None:
    """Truth on the attractor; the estimate is truth + N(0, I), with covariance I."""
    truth = weather.truth
    noise = weather.noise
    streams.fill_normal(key, streams.ATTRACTOR, 0, noise)
    for t in range(len(truth)):  # a cloud of the attractor's size, which settles on it soonest
        a, b, c = noise[3 * t], noise[3 * t + 1], noise[3 * t + 2]
        truth[t, 0], truth[t, 1], truth[t, 2] = 8 * a, 8 * a + 4 * b, 24 + 8 * c
    flow(truth, weather.lanes, MAX_SUBSTEP, _SPIN_UP_SUBSTEPS)
    streams.fill_normal(key, streams.ATTRACTOR, 1, noise)  # its second half is for `disturb`
    for t in range(len(truth)):
        for i in range(3):
            weather.estimate[t, i] = truth[t, i] + noise[3 * t + i]
            for j in range(3):
                weather.covariance[t, i, j] = 1.0 if i == j else 0.0


@kernel
def disturb(weather: Weather) -> None:
    """Add one step's process noise to the truth."""
    noise = weather.noise[3 * len(weather.truth) :]
    deviation = math.sqrt(weather.process_noise)
    for t in range(len(weather.truth)):
        for i in range(3):
            weather.truth[t, i] += deviation * noise[3 * t + i]
