"""An agile plan's activities, sampled at equal steps for its page."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from baselines.planning.agile.verifier import Activity
from baselines.planning.solved_plan import Timeline
from satenv.agile import AgileProblem, time_within
from satenv.jit import B1, F1, F2, I1

_STEPS = 2880
_CLOSE_UP_S = 600.0
_CLOSE_UP_MARGIN_S = 30.0  # at each end, round the starts that it is chosen for


class _Samples(NamedTuple):
    """One satellite in T steps."""

    imaging: B1  # (T,)
    slewing: B1  # (T,)
    contact: B1  # (T,)
    stored: F1  # (T + 1,)
    battery: F1  # (T + 1,) shares of a full one, or NaN
    images: int


def whole_period(problem: AgileProblem, activities: Sequence[Activity]) -> Timeline:
    return _timeline(problem, activities, range(problem.satellites), 0.0, problem.span_s)


def busiest_minutes(
    problem: AgileProblem, activities: Sequence[Activity], satellite: I1, start_s: F1
) -> Timeline | None:
    """The ten minutes with the most images, for the satellites that take them.

    `satellite` and `start_s` are those of all the images, in order of time.
    """
    if problem.span_s <= _CLOSE_UP_S or not len(start_s):
        return None
    ends = np.searchsorted(start_s, start_s + _CLOSE_UP_S - 2 * _CLOSE_UP_MARGIN_S)
    images_from = ends - np.arange(len(start_s))
    first_s = start_s[images_from.argmax()] - _CLOSE_UP_MARGIN_S
    first_s = float(np.clip(first_s, 0, problem.span_s - _CLOSE_UP_S))
    is_shown = (start_s >= first_s) & (start_s < first_s + _CLOSE_UP_S)
    busy = np.unique(satellite[is_shown]).tolist()
    return _timeline(problem, activities, busy, first_s, _CLOSE_UP_S)


def _timeline(
    problem: AgileProblem,
    activities: Sequence[Activity],
    satellites: Sequence[int],
    first_s: float,
    length_s: float,
) -> Timeline:
    mission = problem.mission
    times_s = first_s + np.linspace(0, length_s, _STEPS + 1)
    samples = [_samples(problem, j, activities[j], times_s) for j in satellites]
    contact = np.transpose([sample.contact for sample in samples])
    stored = np.transpose([sample.stored for sample in samples])
    battery = np.transpose([sample.battery for sample in samples])
    return Timeline(
        start=mission.start + timedelta(seconds=first_s),
        step_s=(times_s[-1] - times_s[0]) / _STEPS,
        satellites=[mission.constellation.names[j] for j in satellites],
        recorded=np.transpose([sample.imaging for sample in samples]),
        slewing=np.transpose([sample.slewing for sample in samples]),
        contact=None if mission.stations is None else contact,
        stored=None if mission.scenario.storage is None else stored,
        battery=None if np.isnan(battery).all() else battery,
        counts=np.array([sample.images for sample in samples]),
    )


def _samples(problem: AgileProblem, satellite: int, activity: Activity, times_s: F1) -> _Samples:
    def during(intervals: F2) -> B1:
        return np.diff(time_within(intervals, times_s)) > 0

    start_s = activity.start_s
    images_begun = np.searchsorted(start_s, times_s, "right")
    # What is held is what was held at the last image, less what has been sent since.
    sent = problem.sent_per_s * time_within(activity.contacts, np.append(start_s, times_s))
    sent_by_image, sent_by_time = np.split(sent, [len(start_s)])
    stored = np.append(0, activity.stored + sent_by_image)[images_begun] - sent_by_time
    if activity.battery is None:
        battery = np.full(len(times_s), np.nan)
    else:
        battery = activity.battery.at(times_s) / problem.agility.battery_wh[satellite]
    return _Samples(
        imaging=during(np.column_stack([start_s, activity.end_s])),
        slewing=during(np.column_stack([start_s - activity.slew_s, start_s])),
        contact=during(activity.contacts),
        stored=stored.clip(0),
        battery=battery,
        images=images_begun[-1] - images_begun[0],
    )
