"""The compiled unscented Kalman filter, one independent filter a target.

Sigma points are scaled with α = 1, β = 2, κ = 0: the mean, and the mean ± √3 times each column
of the covariance's Cholesky factor. The outer six weigh 1/6; the centre weighs 0 in the mean and
2 in the covariance.
"""

import math

from satenv.jit import F1, F2, F3, inlined, kernel, matrices
from satenv.tasks.weather.lorenz import LANES, Weather, integrate

ALPHA, BETA, KAPPA = 1.0, 2.0, 0.0
_POINTS = 7
_SPREAD = math.sqrt(3.0)
_OUTER_WEIGHT = 1 / 6


@kernel
def predict(weather: Weather) -> None:
    """Carry every estimate and covariance through one step of the dynamics."""
    targets = len(weather.estimate)
    block = LANES // _POINTS  # as many targets as are integrated side by side
    for first in range(0, targets, block):
        count = min(block, targets - first)
        for i in range(count):
            _place_points(weather, first + i, _POINTS * i)
        integrate(weather.lanes, _POINTS * count, weather.substep, weather.substeps)
        for i in range(count):
            _collect_points(weather, first + i, _POINTS * i)


@inlined
def _place_points(weather: Weather, t: int, lane: int) -> None:
    """Put target t's sigma points into the lanes from `lane` on."""
    xx, yx, zx, yy, zy, zz = matrices.cholesky(matrices.read(weather.covariance, t))
    _place_axis(weather.lanes[0, lane:], weather.estimate[t, 0], (xx, 0.0, 0.0))
    _place_axis(weather.lanes[1, lane:], weather.estimate[t, 1], (yx, yy, 0.0))
    _place_axis(weather.lanes[2, lane:], weather.estimate[t, 2], (zx, zy, zz))


@inlined
def _place_axis(points: F1, mean: float, root: matrices.Vector) -> None:
    a, b, c = _SPREAD * root[0], _SPREAD * root[1], _SPREAD * root[2]
    points[0] = mean
    points[1], points[2], points[3] = mean + a, mean + b, mean + c
    points[4], points[5], points[6] = mean - a, mean - b, mean - c


@inlined
def _collect_points(weather: Weather, t: int, lane: int) -> None:
    """The unscented transform: the points' weighted mean, and their covariance plus Q."""
    xs, ys, zs = weather.lanes[0, lane:], weather.lanes[1, lane:], weather.lanes[2, lane:]
    x = y = z = 0.0
    for k in range(1, _POINTS):
        x, y, z = x + xs[k], y + ys[k], z + zs[k]
    x, y, z = x * _OUTER_WEIGHT, y * _OUTER_WEIGHT, z * _OUTER_WEIGHT
    q = weather.process_noise
    covariance = (q, 0.0, 0.0, q, 0.0, q)
    for k in range(_POINTS):
        outer_product = matrices.outer((xs[k] - x, ys[k] - y, zs[k] - z))
        covariance = matrices.plus(covariance, outer_product, _OUTER_WEIGHT if k else BETA)
    weather.estimate[t, 0], weather.estimate[t, 1], weather.estimate[t, 2] = x, y, z
    matrices.write(weather.covariance, t, covariance)


@kernel
def update(weather: Weather, information: F3) -> None:
    """Fuse each target's looks, whose summed information Σ HᵀR⁻¹H is J (T, 3, 3).

    With J = L Lᵀ the looks are worth exactly one measurement z = Lᵀ x + ε, where ε ~ N(0, I) is in
    `weather.noise`. That is linear, so the unscented update is the Kalman update:
    P ← (P⁻¹ + J)⁻¹ and x̂ ← x̂ + P (J (x − x̂) + L ε).
    """
    estimate = weather.estimate
    noise = weather.noise
    for t in range(len(estimate)):
        fused = matrices.read(information, t)
        if matrices.trace(fused) == 0:
            continue
        covariance, accurate = matrices.quick_posterior(matrices.read(weather.covariance, t), fused)
        if not accurate:
            _update_sequentially(weather, t, fused)
            continue
        xx, yx, zx, yy, zy, zz = matrices.cholesky(fused)
        a, b, c = noise[3 * t], noise[3 * t + 1], noise[3 * t + 2]
        x, y, z = matrices.times(fused, _error(weather.truth, estimate, t))
        weighted_innovation = x + xx * a, y + yx * a + yy * b, z + zx * a + zy * b + zz * c
        x, y, z = matrices.times(covariance, weighted_innovation)
        estimate[t, 0] += x
        estimate[t, 1] += y
        estimate[t, 2] += z
        matrices.write(weather.covariance, t, covariance)


@kernel
def _update_sequentially(weather: Weather, t: int, fused: matrices.Symmetric) -> None:
    """The same update in square-root form, one component of z at a time."""
    root = matrices.root_of(matrices.read(weather.covariance, t))
    for i, h in enumerate(matrices.columns(matrices.cholesky(fused))):
        error = _error(weather.truth, weather.estimate, t)
        root, gain, _ = matrices.measured(root, h)
        innovation = matrices.dot(h, error) + weather.noise[3 * t + i]
        for axis in range(3):
            weather.estimate[t, axis] += gain[axis] * innovation
    matrices.write(weather.covariance, t, matrices.squared(root))


@inlined
def _error(truth: F2, estimate: F2, t: int) -> matrices.Vector:
    return truth[t, 0] - estimate[t, 0], truth[t, 1] - estimate[t, 1], truth[t, 2] - estimate[t, 2]


@kernel
def errors(weather: Weather, weights: F1) -> tuple[float, float]:
    """The filter's MSE, Σ w trace(P), and the realised error, Σ w ‖x − x̂‖²."""
    mse = realised = 0.0
    for t in range(len(weights)):
        error = _error(weather.truth, weather.estimate, t)
        mse += weights[t] * matrices.trace(matrices.read(weather.covariance, t))
        realised += weights[t] * matrices.dot(error, error)
    return mse, realised


@kernel
def draw_truth(estimate: F2, covariance: F3, draws: F1, bound: float, truth: F2) -> None:
    """x̂ + L ε for P = L Lᵀ, kept within ±`bound`, since a wide belief reaches off the attractor."""
    for t in range(len(truth)):
        xx, yx, zx, yy, zy, zz = matrices.cholesky(matrices.read(covariance, t))
        a, b, c = draws[3 * t], draws[3 * t + 1], draws[3 * t + 2]
        for axis, offset in enumerate((xx * a, yx * a + yy * b, zx * a + zy * b + zz * c)):
            truth[t, axis] = min(max(estimate[t, axis] + offset, -bound), bound)
