"""Whether anyone's schedule keeps to a mission's rules, and what it earns."""

from dataclasses import dataclass

import numpy as np

from baselines.planning.agile.matching import images_of
from baselines.planning.agile.plan import bound_terms
from baselines.planning.agile.solving import solve
from baselines.planning.agile.verifier import Violation, fly
from baselines.planning.schedule_rows import Names, read_schedule, satellite_of, seconds_of
from baselines.planning.swath.solving import Solver
from satenv import InputError
from satenv.agile.candidates import survey
from satenv.agile.problem import AgileProblem
from satenv.scenario import Scenario


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. A schedule that breaks a rule has no `value` and no `bound`."""

    violations: list[Violation]
    value: float | None = None
    bound: float | None = None
    note: str = ""  # on what the bound holds for, or on why there is none

    @property
    def valid(self) -> bool:
        return not self.violations


def agile_verdict(
    problem: AgileProblem, schedule: object, time_limit_s: float | None, progress: bool
) -> Verdict:
    images, unknown = images_of(
        problem, read_schedule(schedule, ("satellite", "target", "start", "end"))
    )
    if violations := sorted(unknown + fly(problem, images)[1]):
        return Verdict(violations)
    value = float(problem.requests.value[sorted({image.request for image in images})].sum())
    try:
        bound = solve(
            problem, survey(problem).candidates, time_limit_s, progress, anneals=False
        ).bound
    except InputError as error:
        return Verdict([], value, None, f"There is no bound. {error}")
    note = f"{bound_terms(problem)} A schedule off that grid, or with no margin, may exceed it."
    return Verdict([], value, bound, note)


def swath_verdict(scenario: Scenario, schedule: object, time_limit_s: float) -> Verdict:
    """The environment replays the recordings, and drops any that a limit forbids."""
    rows, solver = read_schedule(schedule, ("satellite", "time")), Solver(scenario, 0)
    fleet, found = solver.setting.constellation, []
    names, row_of = Names(fleet.names), np.zeros((scenario.horizon, len(fleet)), np.int64)
    for number, row in enumerate(rows, 1):
        j = satellite_of(row, number, names, fleet.catalog_numbers)
        seconds = seconds_of(row, "time", number, solver.setting.start)
        step = round(seconds / scenario.step_s)
        if j is None:
            found.append(
                (number, "unknown satellite", f"{row['satellite']!r:.80} is not in the mission")
            )
        elif not 0 <= step < scenario.horizon or abs(seconds - step * scenario.step_s) > 0.051:
            found.append((number, "period", "its time is not the start of one of the steps"))
        elif row_of[step, j]:
            found.append((number, "overlap", f"row {row_of[step, j]} is the same recording"))
        else:
            row_of[step, j] = number
    made, images = solver.replayed(row_of > 0)
    detail = "the budgets, storage or the battery do not allow it"
    found += [(number, "limits", detail) for number in row_of[(row_of > 0) & ~made].tolist()]
    if found:
        return Verdict(sorted(map(Violation._make, found)))
    value = float(images.value.sum())
    return Verdict([], value, max(solver.solve(None, time_limit_s).bound, value))
