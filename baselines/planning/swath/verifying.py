"""The verdict on a swath schedule."""

import numpy as np

from baselines.planning.schedule_rows import NameIndex, read_schedule, satellite_of, seconds_of
from baselines.planning.swath.solving import Solver
from baselines.planning.verdicts import Verdict, Violation
from satenv.scenario import Scenario

_TIME_TOLERANCE_S = 0.051  # a plan's times are rounded to a tenth of a second


def swath_verdict(scenario: Scenario, schedule: object, time_limit_s: float) -> Verdict:
    """The environment replays the recordings, and drops any that a limit forbids."""
    rows = read_schedule(schedule, ("satellite", "time"))
    solver = Solver(scenario, 0)
    fleet = solver.setting.constellation
    names = NameIndex(fleet.names)
    violations = []
    row_of = np.zeros((scenario.horizon, len(fleet)), np.int64)  # of each recording, or 0
    for number, row in enumerate(rows, 1):
        satellite = satellite_of(row, number, names, fleet.catalog_numbers)
        seconds = seconds_of(row, "time", number, solver.setting.start)
        step = round(seconds / scenario.step_s)
        starts_step = abs(seconds - step * scenario.step_s) <= _TIME_TOLERANCE_S
        if satellite is None:
            detail = f"{row['satellite']!r:.80} is not in the mission"
            violations.append(Violation(number, "unknown satellite", detail))
        elif not (starts_step and 0 <= step < scenario.horizon):
            detail = "its time is not the start of one of the steps"
            violations.append(Violation(number, "period", detail))
        elif row_of[step, satellite]:
            detail = f"row {row_of[step, satellite]} is the same recording"
            violations.append(Violation(number, "overlap", detail))
        else:
            row_of[step, satellite] = number

    scheduled = row_of > 0
    made, images = solver.replayed(scheduled)
    for number in row_of[scheduled & ~made].tolist():
        detail = "the budgets, storage or the battery do not allow it"
        violations.append(Violation(number, "limits", detail))
    if violations:
        return Verdict(sorted(violations))
    value = float(images.value.sum())
    bound = solver.solve(None, time_limit_s).bound
    return Verdict([], value, max(bound, value))
