"""The same filter through filterpy, with Lorenz-63 or the user's own dynamics."""

from collections.abc import Callable

import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from numpy.typing import ArrayLike

from satenv.errors import InputError
from satenv.jit import F1, F3, matrices
from satenv.tasks.weather import lorenz, ukf
from satenv.tasks.weather.atmosphere import Estimator

Dynamics = Callable[[F1, float], ArrayLike]


class FilterpyEstimator(Estimator):
    """Runs filterpy's UKF on each target in turn. All state stays in the `Weather`."""

    def __init__(self, weather: lorenz.Weather, step_s: float, dynamics: Dynamics | None) -> None:
        self._weather = weather
        self._step_s = step_s
        self._dynamics = dynamics
        points = MerweScaledSigmaPoints(3, alpha=ukf.ALPHA, beta=ukf.BETA, kappa=ukf.KAPPA)
        self._filter = UnscentedKalmanFilter(
            dim_x=3, dim_z=3, dt=step_s, hx=None, fx=None, points=points
        )
        self._filter.Q = weather.process_noise * np.eye(3)

    def forecast(self) -> None:
        """Advance the truth, without its noise, and the belief."""
        weather = self._weather
        kalman = self._filter
        for t in range(len(weather.truth)):
            weather.truth[t] = self._advance(weather.truth[t], self._step_s)
            kalman.x, kalman.P = weather.estimate[t], weather.covariance[t]
            try:
                kalman.predict(fx=self._advance)
            except np.linalg.LinAlgError as error:
                raise InputError(
                    "A covariance became singular, which filterpy cannot take. Raise process_noise."
                ) from error
            weather.estimate[t], weather.covariance[t] = kalman.x, kalman.P

    def assimilate(self, information: F3) -> None:
        """As `ukf.update`. filterpy allows one update a prediction, so the looks are fused."""
        weather = self._weather
        kalman = self._filter
        for t in np.flatnonzero(information.any(axis=(1, 2))).tolist():
            h = np.zeros((3, 3))
            h[np.triu_indices(3)] = matrices.cholesky(matrices.read(information, t))
            kalman.x, kalman.P = weather.estimate[t], weather.covariance[t]
            kalman.sigmas_f = kalman.points_fn.sigma_points(kalman.x, kalman.P)
            measurement = h @ weather.truth[t] + weather.noise[3 * t : 3 * t + 3]
            kalman.update(measurement, R=np.eye(3), hx=h.dot)
            weather.estimate[t], weather.covariance[t] = kalman.x, kalman.P

    def _advance(self, state: F1, step_s: float) -> F1:
        weather = self._weather
        if self._dynamics is None:
            states = np.array([state])
            lorenz.flow(states, weather.lanes, weather.substep, weather.substeps)
            return states[0]
        result = np.asarray(self._dynamics(state.copy(), step_s), dtype=float)
        if result.shape != (3,) or not np.isfinite(result).all():
            raise InputError(
                f"dynamics(state, step_s) returned {result!r}. "
                "It must return the state one step later: three finite numbers."
            )
        return result
