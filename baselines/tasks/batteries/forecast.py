"""What the pacing expects of the weather: how errors grow, and which targets will have alerts."""

import math

import numpy as np

from satenv.jit import F1, F2, F3
from satenv.scenario import Scenario
from satenv.tasks.weather import lorenz

_LYAPUNOV_EXPONENT = 0.906  # the largest of the Lorenz system
_LARGEST_LOG_GROWTH = 9  # in one step
_LARGEST_STATE = 60  # an estimate beyond this has left the attractor
_PERTURBATION = 1e-3  # of a state, for the finite differences
_STATE_AND_PERTURBED = _PERTURBATION * np.eye(4, 3, -1)  # none, and then one along each axis


def error_growth(scenario: Scenario, exponents: float) -> float:
    """The factor on a variance in one step, if errors grow by so many Lyapunov exponents."""
    kappa = scenario.task_keywords.kappa
    log_growth = 2 * exponents * _LYAPUNOV_EXPONENT * kappa * scenario.step_s
    return math.exp(min(log_growth, _LARGEST_LOG_GROWTH))


def jacobians_along(scenario: Scenario, estimate: F2, depth: int, growth: float) -> F3:
    """(depth × T, 3, 3) of each step along the forecast, by forward differences.

    A user's own dynamics are taken to multiply every variance by `growth`.
    """
    keywords = scenario.task_keywords
    if keywords.dynamics is not None:
        return np.tile(math.sqrt(growth) * np.eye(3), (depth * len(estimate), 1, 1))
    states = np.clip(estimate, -_LARGEST_STATE, _LARGEST_STATE)[:, None] + _STATE_AND_PERTURBED
    weather = lorenz.new_weather(0, keywords.kappa * scenario.step_s, 0.0)
    jacobians = np.empty((depth, len(estimate), 3, 3))
    for ahead in range(depth):
        lorenz.flow(states.reshape(-1, 3), weather.lanes, weather.substep, weather.substeps)
        forecast = states[:, :1]
        jacobians[ahead] = (states[:, 1:] - forecast).transpose(0, 2, 1) / _PERTURBATION
        states = forecast + _STATE_AND_PERTURBED
    return jacobians.reshape(-1, 3, 3)


class AlertForecast:
    """An alert is taken to last for its usual time, and later ones to come at their usual rate.

    One that is not announced counts with `alert_weight` to the power of `exponent`.
    """

    def __init__(self, scenario: Scenario, weights: F1, exponent: float) -> None:
        self._scenario = scenario
        self._exponent = exponent
        self._usual_weights = weights  # the least that each target has had
        self._alert_age = np.zeros(len(weights))  # in steps, and 0 where there is no alert

    def expected_weights(self, weights: F1, next_alert: F1 | None, steps: int) -> F2:
        """(steps, T), given this step's weights and observation. Call it once in each step."""
        keywords = self._scenario.task_keywords
        usual = np.minimum(self._usual_weights, weights)
        self._usual_weights = usual
        self._alert_age = np.where(weights > usual, self._alert_age + 1, 0.0)

        ahead = np.arange(steps)[:, None]
        is_lasting = ahead <= np.maximum(keywords.alert_steps - self._alert_age, 0)
        calm_chance = (1 - keywords.alert_probability) ** np.minimum(ahead, keywords.alert_steps)
        risk_factor = 1 + (1 - calm_chance) * (keywords.alert_weight**self._exponent - 1)
        expected: F2 = np.maximum(np.where(is_lasting, weights, 0.0), usual * risk_factor)
        if next_alert is None:
            return expected

        notice = min(keywords.alert_notice, self._scenario.horizon)
        since_start = ahead - np.rint((1 - next_alert) * notice + 1)
        is_announced = (next_alert > 0) & (since_start >= 0) & (since_start < keywords.alert_steps)
        return np.where(is_announced, usual * keywords.alert_weight, expected)
