"""The weather task: a low error of the Kalman filters that track Lorenz-63 at the targets."""

from satenv.tasks.weather import lorenz
from satenv.tasks.weather.atmosphere import STATE_SCALE
from satenv.tasks.weather.objective import MseObjective
from satenv.tasks.weather.task import WeatherTask

__all__ = ["STATE_SCALE", "MseObjective", "WeatherTask", "lorenz"]
