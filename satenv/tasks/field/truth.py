"""An episode's first belief, and its truth: drawn from the model, or real and held out."""

import math

import numpy as np

from satenv.errors import InputError
from satenv.jit import F1, F2, I1, streams
from satenv.tasks.base.task import Setting
from satenv.tasks.field import belief
from satenv.tasks.field.belief import SPIN_UP_STEPS, Belief, Dynamics
from satenv.tasks.field.fitting import HeldOut
from satenv.tasks.field.footprints import Footprints
from satenv.tasks.field.state import Readings


def check_length(held_out: HeldOut, setting: Setting) -> None:
    hours, needed = (len(held_out.rest) - 1) * held_out.spacing_h, _span_h(setting)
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
    jitter = 1e-12 * covariance.trace() * np.eye(len(covariance))
    return np.linalg.cholesky(covariance + jitter)


class Truth:
    """Draws the episodes of one mission."""

    def __init__(
        self, setting: Setting, dynamics: Dynamics, climate: F2, held_out: HeldOut | None
    ) -> None:
        self._setting, self.dynamics, self._held_out = setting, dynamics, held_out
        self._climate, self._climate_root = climate, root_of(climate)

    def __deepcopy__(self, memo: object) -> "Truth":
        return self

    def episode(
        self, key: int, footprints: list[Footprints], noise: float, pace: float
    ) -> tuple[Belief, Readings]:
        """After a spin-up with `pace` looks a step, each a random one of the episode's own."""
        rows, modes = np.array([one.rows for one in footprints]), len(self._climate)
        variances = noise + np.array([one.unresolved for one in footprints])
        looks, satellites = math.floor(pace * SPIN_UP_STEPS), rows.shape[1]
        draws, errors, first = np.empty(looks), np.empty(looks), np.empty(modes)
        streams.fill_uniform(key, belief.EARLY_LOOKS, draws)
        streams.fill_normal(key, belief.EARLY_LOOKS, 0, errors)
        streams.fill_normal(key, belief.FIRST_STATE, 0, first)
        time = np.arange(looks) * SPIN_UP_STEPS // max(looks, 1)
        step, satellite = np.divmod((draws * variances.size).astype(np.int64), satellites)
        if self._held_out is None:
            real, offset, truth = (
                np.zeros((0, modes)),
                np.zeros((0, satellites)),
                self._climate_root @ first,
            )
            errors *= np.sqrt(variances[step, satellite])
        else:
            real, offset, early = self._real(key, footprints, time, step, satellite)
            truth, errors = real[0].copy(), early + math.sqrt(noise) * errors
        scratch = np.zeros((modes, modes)), np.zeros((2, modes))
        own = Belief(self.dynamics, self._climate.copy(), np.zeros(modes), truth, real, *scratch)
        belief.spin_up(own, key, time, rows[step, satellite], variances[step, satellite], errors)
        return own, Readings(rows, variances, offset, noise, np.zeros(satellites))

    def _real(
        self, key: int, footprints: list[Footprints], time: I1, step: I1, satellite: I1
    ) -> tuple[F2, F2, F1]:
        """From a seeded moment: the amplitudes, and what they miss of looks and early looks."""
        from scipy.interpolate import CubicSpline

        assert self._held_out is not None
        amplitudes, rest, spacing_h = self._held_out
        draw, maps = np.empty(1), len(rest)
        streams.fill_uniform(key, belief.MOMENT, draw)
        at = np.linspace(0, _span_h(self._setting), SPIN_UP_STEPS + len(footprints)) / spacing_h
        at += draw * (maps - 1 - at[-1])
        used = np.arange(max(int(at[0]) - 3, 0), min(int(at[-1]) + 5, maps))
        mixing, near = (
            CubicSpline(used, np.eye(len(used)))(at),
            np.ascontiguousarray(rest[used].T, float),
        )
        means = np.array([one.weights @ near for one in footprints])
        offset = np.einsum("sjm,sm->sj", means, mixing[SPIN_UP_STEPS:])
        early = np.einsum("lm,lm->l", means[step, satellite], mixing[time])
        return mixing @ amplitudes[used], np.ascontiguousarray(offset), early
