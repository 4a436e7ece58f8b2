"""An episode's first belief, and its truth: drawn from the model, or real and held out."""

import math
from typing import NamedTuple

import numpy as np

from satenv.errors import InputError
from satenv.jit import F1, F2, I1, streams
from satenv.tasks.base.task import Setting
from satenv.tasks.field import belief
from satenv.tasks.field.belief import SPIN_UP_STEPS, Belief, Dynamics
from satenv.tasks.field.fitting import HeldOut
from satenv.tasks.field.footprints import Footprints
from satenv.tasks.field.state import Readings

_JITTER = 1e-12  # of the trace, added to a covariance's diagonal so that it has a factor
_SPLINE_MARGIN = 3  # maps beyond each end of an episode


class _EarlyLooks(NamedTuple):
    """The looks of the spin-up. Each is made at a `time`, with a footprint of the episode's."""

    time: I1
    step: I1
    satellite: I1


def check_length(held_out: HeldOut, setting: Setting) -> None:
    hours = (len(held_out.residuals) - 1) * held_out.spacing_h
    needed = _span_h(setting)
    if needed > hours:
        raise InputError(
            f"The last third of the field's maps spans {hours:g} h, and an episode needs "
            f"{needed:g} h with its {SPIN_UP_STEPS} steps of spin-up. Lower horizon or step_s, or "
            "give a longer period."
        )


def _span_h(setting: Setting) -> float:
    return (SPIN_UP_STEPS + setting.horizon) * setting.step_s / 3600


def root_of(covariance: F2) -> F2:
    """The Cholesky factor, which unlike eigenvectors is the same on any machine."""
    jitter = _JITTER * covariance.trace() * np.eye(len(covariance))
    return np.linalg.cholesky(covariance + jitter)


class EpisodeSampler:
    """Draws the episodes of one mission."""

    def __init__(
        self, setting: Setting, dynamics: Dynamics, climate: F2, held_out: HeldOut | None
    ) -> None:
        self._setting = setting
        self._dynamics = dynamics
        self._held_out = held_out
        self._climate = climate
        self._climate_root = root_of(climate)

    def __deepcopy__(self, memo: object) -> "EpisodeSampler":
        return self

    def episode(
        self, key: int, footprints: list[Footprints], noise: float, pace: float
    ) -> tuple[Belief, Readings]:
        """After a spin-up with `pace` looks a step, each a random one of the episode's own."""
        rows = np.array([footprint.rows for footprint in footprints])
        variances = noise + np.array([footprint.unresolved for footprint in footprints])
        steps, satellites, modes = rows.shape
        early = _draw_early_looks(key, pace, steps, satellites)
        early_variances = variances[early.step, early.satellite]
        errors = np.empty(len(early.time))
        streams.fill_normal(key, belief.EARLY_LOOKS, 0, errors)
        if self._held_out is None:
            real = np.zeros((0, modes))
            offset = np.zeros((0, satellites))
            draws = np.empty(modes)
            streams.fill_normal(key, belief.FIRST_STATE, 0, draws)
            truth = self._climate_root @ draws
            errors *= np.sqrt(early_variances)
        else:
            real, offset, early_offset = self._real_field(key, self._held_out, footprints, early)
            truth = real[0].copy()
            errors = early_offset + math.sqrt(noise) * errors
        first_belief = Belief(
            dynamics=self._dynamics,
            covariance=self._climate.copy(),
            estimate=np.zeros(modes),
            truth=truth,
            real=real,
            scratch=np.zeros((modes, modes)),
            vectors=np.zeros((2, modes)),
        )
        early_rows = rows[early.step, early.satellite]
        belief.spin_up(first_belief, key, early.time, early_rows, early_variances, errors)
        readings = Readings(
            rows=rows,
            noise=variances,
            offset=offset,
            instrument_noise=noise,
            draws=np.zeros(satellites),
        )
        return first_belief, readings

    def _real_field(
        self, key: int, held_out: HeldOut, footprints: list[Footprints], early: _EarlyLooks
    ) -> tuple[F2, F2, F1]:
        """From a seeded moment: the amplitudes, and what they miss of looks and early looks.

        A cubic spline interpolates between the maps.
        """
        from scipy.interpolate import CubicSpline

        maps = len(held_out.residuals)
        draw = np.empty(1)
        streams.fill_uniform(key, belief.MOMENT, draw)
        hours = np.linspace(0, _span_h(self._setting), SPIN_UP_STEPS + len(footprints))
        map_index = hours / held_out.spacing_h  # fractional
        map_index += draw * (maps - 1 - map_index[-1])
        first = int(map_index[0]) - _SPLINE_MARGIN
        last = int(map_index[-1]) + 1 + _SPLINE_MARGIN
        used = np.arange(max(first, 0), min(last + 1, maps))
        map_weights = CubicSpline(used, np.eye(len(used)))(map_index)  # (times, used maps)
        residuals = np.ascontiguousarray(held_out.residuals[used].T, float)
        means = np.array([footprint.weights @ residuals for footprint in footprints])
        offset = np.einsum("sjm,sm->sj", means, map_weights[SPIN_UP_STEPS:])
        early_means = means[early.step, early.satellite]
        early_offset = np.einsum("lm,lm->l", early_means, map_weights[early.time])
        return map_weights @ held_out.amplitudes[used], np.ascontiguousarray(offset), early_offset


def _draw_early_looks(key: int, pace: float, steps: int, satellites: int) -> _EarlyLooks:
    """Evenly spread over the spin-up, `pace` to a step."""
    count = math.floor(pace * SPIN_UP_STEPS)
    draws = np.empty(count)
    streams.fill_uniform(key, belief.EARLY_LOOKS, draws)
    step, satellite = np.divmod((draws * (steps * satellites)).astype(np.int64), satellites)
    return _EarlyLooks(np.arange(count) * SPIN_UP_STEPS // max(count, 1), step, satellite)
