"""The truth and the linear Kalman filter that follows it."""

import math
from typing import NamedTuple

from satenv.jit import F1, F2, I1, inlined, kernel, streams
from satenv.tasks.field import algebra
from satenv.tasks.field.algebra import Banded

SPIN_UP_STEPS = 48
DISTURBANCE, FIRST_STATE, MOMENT, EARLY_LOOKS = streams.OWN_PURPOSES[:4]


class Dynamics(NamedTuple):
    """x′ = A x + w over r modes, where w has the covariance Q = L Lᵀ."""

    transition: Banded
    process_noise: F2
    noise_root: Banded


class Belief(NamedTuple):
    """Times count from the start of the spin-up."""

    dynamics: Dynamics
    covariance: F2  # (r, r)
    estimate: F1  # (r,)
    truth: F1  # (r,)
    real: F2  # (times, r) the truth at each time; empty if it is simulated
    scratch: F2  # (r, r)
    vectors: F2  # (2, r) scratch


@kernel
def predict(belief: Belief, key: int, time: int) -> None:
    """Move on to a time: x̂ ← A x̂ and P ← A P Aᵀ + Q, and a simulated truth x ← A x + L ε."""
    dynamics = belief.dynamics
    draws, predicted = belief.vectors[0], belief.vectors[1]
    algebra.carry(dynamics.transition, belief.covariance, dynamics.process_noise, belief.scratch)
    predicted[:] = 0.0
    algebra.apply(dynamics.transition, belief.estimate, predicted)
    _copy(predicted, belief.estimate)
    if len(belief.real):
        _copy(belief.real[time], belief.truth)
        return
    streams.fill_normal(key, DISTURBANCE, time, draws)
    predicted[:] = 0.0
    algebra.apply(dynamics.transition, belief.truth, predicted)
    algebra.apply(dynamics.noise_root, draws, predicted)
    _copy(predicted, belief.truth)


@inlined
def _copy(source: F1, out: F1) -> None:
    for i in range(len(out)):
        out[i] = source[i]


@kernel
def assimilate(belief: Belief, row: F1, noise: float, error: float) -> None:
    """The Kalman update for one reading z = h·x + `error`, where h is `row` (r,) and R is `noise`.

    With u = P h and s = h·u + R, it is x̂ ← x̂ + u (z − h·x̂) / s and P ← P − u uᵀ / s.
    """
    covariance = belief.covariance
    u = belief.vectors[0]
    algebra.set_product(row, covariance, u)
    scale = 1 / math.sqrt(algebra.dot(row, u) + noise)
    for i in range(len(u)):
        u[i] *= scale
    innovation = algebra.dot(row, belief.truth) + error - algebra.dot(row, belief.estimate)
    algebra.add_multiple(belief.estimate, scale * innovation, u)
    for i in range(len(u)):
        algebra.add_multiple(covariance[i], -u[i], u)


@kernel
def spin_up(belief: Belief, key: int, time: I1, rows: F2, noise: F1, errors: F1) -> None:
    """Run from time 0 to just before the first decision, with some looks in order of `time`."""
    look = 0
    for now in range(SPIN_UP_STEPS):
        if now > 0:
            predict(belief, key, now)
        while look < len(time) and time[look] == now:
            assimilate(belief, rows[look], noise[look], errors[look])
            look += 1
