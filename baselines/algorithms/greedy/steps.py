"""The steps that every greedy loop is made of.

The `inlined` functions run compiled on a built-in objective, and as Python on a callable.
"""

from baselines.algorithms.greedy.search import Search, count_fitting, reset_candidates
from satenv.jit import inlined
from satenv.tasks import Oracle


@inlined
def restart(oracle: Oracle, search: Search) -> None:
    """S ← ∅, or what was chosen beforehand, and X ← the rest of the ground set."""
    oracle.restart()
    state = search.state[0]
    state["count"] = 0
    state["spent"] = 0.0
    state["all_refreshed_at"] = -1
    state["evaluations"] += len(oracle.values)
    reset_candidates(search)
    for at in range(state["initial_count"]):
        pick(oracle, search, search.picks[at])


@inlined
def pick(oracle: Oracle, search: Search, j: int) -> None:
    """S ← S ∪ {j}."""
    oracle.add(j)
    state = search.state[0]
    search.picks[state["count"]] = j
    search.candidate[j] = False
    state["count"] += 1
    state["spent"] += search.costs[j]


@inlined
def refresh_all_gains(oracle: Oracle, search: Search, limit: float) -> None:
    """Bring up to date the gains of all candidates that keep the cost within `limit`."""
    state = search.state[0]
    if state["all_refreshed_at"] != state["count"]:
        refresh_fitting(oracle, search, limit, count_fitting(search, limit))


@inlined
def refresh_fitting(oracle: Oracle, search: Search, limit: float, fitting: int) -> None:
    """The same, for a caller who knows that they are out of date, and that `fitting` of them fit.

    The loop compiles to nothing for an oracle that keeps its gains up to date.
    """
    state = search.state[0]
    spent = state["spent"]
    for j in range(len(search.costs)):
        if search.candidate[j] & (spent + search.costs[j] <= limit):
            oracle.refresh(j)
    state["all_refreshed_at"] = state["count"]
    state["evaluations"] += fitting * len(oracle.values)
