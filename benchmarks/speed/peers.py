"""The same work as satenv's, done with other libraries."""

import numpy as np
from filterpy.kalman import KalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.framelib import itrs


def lorenz(state, _):
    def slope(s):
        return np.array([10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]])

    for _ in range(10):
        a = slope(state)
        b = slope(state + 0.015 * a)
        c = slope(state + 0.015 * b)
        state = state + 0.005 * (a + 2 * b + 2 * c + slope(state + 0.03 * c))
    return state


class PlainLoop:
    """A step of SatSelect-v0 in plain filterpy and skyfield, from an environment's present state.

    It builds no observation and computes no gains, so it does a little less than the real step.
    """

    def __init__(self, env):
        self.timescale, self.rng = load.timescale(), np.random.default_rng(0)
        self.time = self.timescale.from_datetime(env.time)
        self.satellites = [
            EarthSatellite.from_satrec(s, self.timescale) for s in env.constellation.satrecs()
        ]
        places = wgs84.latlon(env.targets.latitude_deg, env.targets.longitude_deg)
        self.points_km = places.itrs_xyz.km.T
        self.ups = self.points_km / np.array([1, 1, (1 - 1 / wgs84.inverse_flattening) ** 2])
        self.truth, self.filters = env.scene.estimate, []
        for estimate, prior in zip(env.scene.estimate, env.scene.prior, strict=True):
            points = MerweScaledSigmaPoints(3, alpha=1, beta=2, kappa=0)
            ukf = UnscentedKalmanFilter(3, 3, 60, hx=lambda x: x, fx=lorenz, points=points)
            ukf.x, ukf.P, ukf.Q = estimate, prior, 0.1 * np.eye(3)
            ukf.sigmas_f = points.sigma_points(estimate, prior)
            self.filters.append(ukf)

    def step(self, selected):
        """The MSE. Every satellite is propagated, since the observation shows them all."""
        positions = np.array([s.at(self.time).frame_xyz(itrs).km for s in self.satellites])[
            selected
        ]
        lines = positions[:, None] - self.points_km
        lengths = np.linalg.norm(lines, axis=2) * np.linalg.norm(positions, axis=1)[:, None]
        in_cone = (lines * positions[:, None]).sum(axis=2) >= 0.5 * lengths
        looks, mse = (in_cone & ((lines * self.ups).sum(axis=2) >= 0)).sum(axis=0), 0.0
        for t, ukf in enumerate(self.filters):
            if looks[t]:
                ukf.update(self.rng.normal(self.truth[t], np.sqrt(2 / looks[t])), 2 / looks[t])
            mse += np.trace(ukf.P)
            self.truth[t] = self.rng.normal(lorenz(self.truth[t], 60), np.sqrt(0.1))
            ukf.predict()
        self.time += 60 / 86_400
        return mse


def submodlib_solver(env):
    """A function that solves the environment's coverage problem with submodlib's lazy greedy."""
    from submodlib import SetCoverFunction

    from satenv.geometry.grid import centres_deg
    from satenv.rendering.shapes import seen_cells

    task, problem = env.task, env.problem
    cells = [
        seen_cells(task.grid, task.setting.sensors.part([j]), position[None].copy())
        for j, position in enumerate(env.positions_km)
    ]
    latitude_deg, longitude_deg = centres_deg(task.keywords.grid_deg)
    areas = np.repeat(np.cos(np.radians(latitude_deg)), len(longitude_deg))
    function = SetCoverFunction(
        n=len(cells),
        cover_set=[set(np.flatnonzero(own).tolist()) for own in cells],
        num_concepts=len(areas),
        concept_weights=areas.tolist(),
    )
    options = {
        "optimizer": "LazyGreedy",
        "costs": problem.costs.tolist(),
        "costSensitiveGreedy": True,
    }
    return lambda: function.maximize(budget=problem.budget, show_progress=False, **options)


def plain_field_episode(env):
    """A function that plays the field's pending episode with MRG, on filterpy's filter.

    It returns each step's MSE. The footprints' rows, the sunlight and the alerts are given to it.
    """
    field, outlook = env.task.outlook_of(env.task_state, env.decision, True), env.outlook()
    (battery,), costs, modes = outlook.supplies, outlook.costs, len(field.covariance)

    def updated(covariance, s, j):
        kalman = KalmanFilter(modes, 1)
        kalman.P = covariance
        kalman.update(0.0, field.noise[s, j], field.rows[s, j][None])
        return kalman.P

    def error(covariance, s):
        return field.weights[s] @ np.einsum("tk,tk->t", field.targets @ covariance, field.targets)

    def play():
        kalman, level, errors = KalmanFilter(modes, 1), battery.level, []
        kalman.P, kalman.F, kalman.Q = field.covariance, field.transition, field.process_noise
        for s in range(len(field.weights)):
            ready, picks, after, single = level >= 1 - battery.slack, [], kalman.P, None
            while left := [
                j
                for j in np.flatnonzero(ready)
                if j not in picks and costs[[*picks, j]].sum() <= outlook.budget
            ]:
                options = {j: updated(after, s, j) for j in left}
                gains = {j: error(after, s) - error(own, s) for j, own in options.items()}
                single = single or max(((gain, j) for j, gain in gains.items()))
                picks.append(max(left, key=lambda j: gains[j] / costs[j]))
                after = options[picks[-1]]
            if single and single[0] > (error(kalman.P, s) - error(after, s)) * (1 + 1e-9):
                picks, after = [single[1]], updated(kalman.P, s, single[1])
            kalman.P = after
            errors.append(error(after, s))
            level = np.clip(level + battery.refill[s] - np.isin(range(len(costs)), picks), 0, 1)
            kalman.predict()
        return errors

    return play
