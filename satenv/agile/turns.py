"""How long a turn takes, and the widest turn that fits in a given time.

A turn has a trapezoidal profile: the satellite accelerates at a, coasts at its fastest rate v if it
reaches that, brakes at a, and then settles. With θ the angle plus the pointing margin, it takes

    settle + 2√(θ/a)      if θ < v²/a,
    settle + θ/v + v/a    otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from satenv.inputs import Agility
from satenv.jit import F1, F2, I1, inlined

TICK_S = 1e-6  # within which two times are the same
NO_TURN_FITS = 2.0  # above every cosine
ANY_TURN_FITS = -2.0  # below every cosine


class Turning(NamedTuple):
    """How N satellites turn."""

    rate_rad_s: F1  # (N,)
    acceleration_rad_s2: F1  # (N,) infinite where it is instant
    settle_s: F1  # (N,)
    margin_rad: float  # is added to every turn


def turning_of(agility: Agility, margin_deg: float) -> Turning:
    return Turning(
        rate_rad_s=np.radians(agility.slew_rate_deg_s),
        acceleration_rad_s2=np.radians(agility.slew_acceleration_deg_s2),
        settle_s=agility.settle_s.astype(float),
        margin_rad=math.radians(margin_deg),
    )


@inlined
def turn_time_s(turning: Turning, satellite: int, angle_rad: float) -> float:
    """The time in which a satellite turns through an angle and settles."""
    rate = turning.rate_rad_s[satellite]
    acceleration = turning.acceleration_rad_s2[satellite]
    angle = angle_rad + turning.margin_rad
    if angle < rate * rate / acceleration:
        return turning.settle_s[satellite] + 2 * math.sqrt(angle / acceleration)
    return turning.settle_s[satellite] + angle / rate + rate / acceleration


def turn_times_s(turning: Turning, satellite: I1, angles_rad: F1) -> F1:
    """(n,) the time in which each of n satellites turns through its angle and settles."""
    rate = turning.rate_rad_s[satellite]
    acceleration = turning.acceleration_rad_s2[satellite]
    angles = angles_rad + turning.margin_rad
    without_coasting_s = 2 * np.sqrt(angles / acceleration)
    with_coasting_s = angles / rate + rate / acceleration
    is_short = angles < rate * rate / acceleration
    return turning.settle_s[satellite] + np.where(is_short, without_coasting_s, with_coasting_s)


@inlined
def least_cosine(turning: Turning, satellite: int, gap_s: float) -> float:
    """The cosine of the widest turn that a satellite can make, and settle from, in `gap_s`.

    It inverts the turn's time. With t = gap − settle, θ = a t²/4 if t < 2v/a, and otherwise
    θ = v (t − v/a). A turn fits if its cosine is at least the result, which lies outside [−1, 1]
    where no turn fits or any does.
    """
    rate = turning.rate_rad_s[satellite]
    acceleration = turning.acceleration_rad_s2[satellite]
    moving_s = gap_s + TICK_S - turning.settle_s[satellite]
    if moving_s < 0:
        return NO_TURN_FITS
    if moving_s < 2 * rate / acceleration:
        angle = acceleration * moving_s * moving_s / 4 - turning.margin_rad
    else:
        angle = rate * (moving_s - rate / acceleration) - turning.margin_rad
    if angle < 0:
        return NO_TURN_FITS
    if angle >= math.pi:
        return ANY_TURN_FITS
    return math.cos(angle)


class Sights(NamedTuple):
    """For C images, the inertial unit vectors from the satellite to the target."""

    at_start: F2  # (C, 3)
    at_end: F2  # (C, 3)


@inlined
def cosine_between(sights: Sights, earlier: int, later: int) -> float:
    """The cosine of the turn from the end of the image `earlier` to the start of `later`."""
    a, b = sights.at_end[earlier], sights.at_start[later]
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
