"""The verdict on an agile schedule."""

from baselines.planning.agile.matching import images_of
from baselines.planning.agile.verifier import simulate_schedule
from baselines.planning.schedule_rows import read_schedule
from baselines.planning.verdicts import Verdict
from baselines.tasks.agile.bound import bound_conditions
from baselines.tasks.agile.hindsight import plan_in_hindsight
from baselines.tasks.agile.solving import solve
from satenv import InputError
from satenv.agile import AgileProblem, SatSelectAgileEnv, find_candidates


def episode_verdict(env: SatSelectAgileEnv, time_limit_s: float | None) -> Verdict:
    """On the schedule so far, as its rows state it. Only the clear images earn."""
    hindsight = env.hindsight(whole=True)
    problem = hindsight.problem
    rows = env.schedule
    images, unknown_names = images_of(problem, rows)
    _, broken_rules = simulate_schedule(problem, images)
    if unknown_names or broken_rules:
        return Verdict(sorted(unknown_names + broken_rules))
    fulfilled = sorted({image.request for image in images if rows[image.row - 1]["clear"]})
    value = float(problem.requests.value[fulfilled].sum())
    bound = plan_in_hindsight(hindsight, time_limit_s, anneals=False).bound
    note = f"{bound_conditions(problem)} It knows every request and sky of the whole episode."
    return Verdict([], value, float(bound), note)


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
