"""The line of text above the map."""

from datetime import timedelta

from satenv.engine.fleet import Fleet
from satenv.engine.view import View
from satenv.jit import F1
from satenv.tasks.base.task import viewer_of

_GAP = "     "  # between two phrases


def caption_of(view: View, completed: bool) -> str:
    """Of the interval just `completed`, or else of the pending decision."""
    scenario = view.scenario
    world = view.simulation.world(view.index)
    outcome = view.simulation.outcomes[view.index]
    budget_state = world.tasking.budget_state[0]
    if completed:
        time = view.time - timedelta(seconds=scenario.step_s)
        step = outcome["step"]
        cost = outcome["cost"]
        info = view.info_of(outcome.item())
    else:
        time = view.time
        step = min(outcome["step"] + 1, scenario.horizon)
        cost = budget_state["spent"]
        info = {}

    phrases = [f"{time:%Y-%m-%d %H:%M:%S} UTC", f"step {step} of {scenario.horizon}"]
    if scenario.budget is None:
        phrases.append(f"cost {cost:.1f}")
    else:
        phrases.append(f"cost {cost:.1f} of {scenario.budget:g}")
    if scenario.total_budget is not None:
        total_left = max(budget_state["total_left"] - budget_state["spent"], 0)
        phrases.append(f"{total_left:,.1f} left of {scenario.total_budget:,g}")
    phrases += viewer_of(view.task).caption(view.task_state, info)
    if scenario.battery_use:
        phrases.append(f"mean charge {world.fleet.battery.level.mean():.0%}")
    if scenario.storage:
        phrases.append(f"storage {storage_used(world.fleet).mean():.0%} used")
    return _GAP.join(phrases)


def storage_used(fleet: Fleet) -> F1:
    """The share of each satellite's storage that is full."""
    return 1 - fleet.storage.level / fleet.storage.capacity
