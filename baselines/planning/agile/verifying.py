"""The verdict on an agile schedule."""

from baselines.planning.agile.matching import images_of
from baselines.planning.agile.verifier import simulate_schedule
from baselines.planning.schedule_rows import read_schedule
from baselines.planning.verdicts import Verdict
from baselines.tasks.agile.bound import bound_conditions
from baselines.tasks.agile.solving import solve
from satenv import InputError
from satenv.agile import AgileProblem, find_candidates


def agile_verdict(
    problem: AgileProblem, schedule: object, time_limit_s: float | None, progress: bool
) -> Verdict:
    rows = read_schedule(schedule, ("satellite", "target", "start", "end"))
    images, unknown_names = images_of(problem, rows)
    _, broken_rules = simulate_schedule(problem, images)
    if unknown_names or broken_rules:
        return Verdict(sorted(unknown_names + broken_rules))
    imaged_requests = sorted({image.request for image in images})
    value = float(problem.requests.value[imaged_requests].sum())
    try:
        candidates, _ = find_candidates(problem)
        bound = solve(problem, candidates, time_limit_s, progress, anneals=False).bound
    except InputError as error:
        return Verdict([], value, bound=None, note=f"There is no bound. {error}")
    caveat = "A schedule off that grid, or with no margin, may exceed it."
    return Verdict([], value, bound, note=f"{bound_conditions(problem)} {caveat}")
