"""The known optima of J. E. Beasley's OR-Library."""

import numpy as np
import pytest
from scipy.sparse import csgraph
from support import DATA, needs_data

import baselines
from baselines import bounds
from baselines.objectives import Coverage, FacilityLocation
from satenv import Problem

pytestmark = needs_data


def numbers(name):
    return [int(word) for word in (DATA / "matrices" / f"{name}.txt").read_text().split()]


@pytest.mark.parametrize(("name", "optimum"), [("scp41", 429), ("scp51", 253), ("scpa1", 253)])
def test_exact_proves_the_cheapest_set_cover(name, optimum):
    items, sets, *rest = numbers(name)
    costs, rest, covers = np.array(rest[:sets], float), iter(rest[sets:]), np.zeros((sets, items))
    for item in range(items):
        covers[[next(rest) - 1 for _ in range(next(rest))], item] = 1
    problem = Problem(Coverage(covers), costs, np.ones(sets, bool), threshold=items)
    low, high, best = bounds.bracket(problem, "exact", time_limit_s=120)
    assert optimum - 1e-3 < low <= high == optimum
    assert covers[best.indices].any(axis=0).all()
    greedy = baselines.drg(problem.objective, costs, items)
    assert baselines.polish(problem, greedy).cost < 1.07 * optimum < greedy.cost


def test_exact_proves_the_best_medians():
    nodes, _, medians, *edges = numbers("pmed1")
    lengths = np.zeros((nodes, nodes))
    for a, b, length in np.reshape(edges, (-1, 3)):
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = length
    distances = csgraph.shortest_path(lengths)
    f, whole = FacilityLocation(distances.max() - distances), nodes * distances.max()
    problem = Problem(f, np.ones(nodes), np.ones(nodes, bool), budget=medians)
    low, high, best = bounds.bracket(problem, "exact", time_limit_s=120)
    assert distances[best.indices].min(axis=0).sum() == whole - low == 5819
    assert high - low < 0.01
