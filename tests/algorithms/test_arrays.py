"""A problem's costs and mask may come in any form."""

import dataclasses

import numpy as np
import pytest
from support import TINY, started

import baselines
from baselines import bounds, make_policy

FORMS = {
    "read-only": lambda array: np.frombuffer(array.tobytes(), array.dtype),
    "strided": lambda array: array.repeat(2)[::2],
    "list": np.ndarray.tolist,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("keywords", [{"budget": 4}, {"min_fraction": 0.6}], ids=str)
def test_every_policy_and_function_gives_the_same(keywords, form):
    env = started(**TINY, **keywords)

    def results(problem):
        names = "greedy", "greedy:3", "polished", "optimal", "topk", "random", "all"
        functions = baselines.mrg, baselines.drg, baselines.random_wssa, baselines.top_k
        return (
            [make_policy(name, env, seed=0).select(problem, {}) for name in names],
            [
                f(problem.objective, problem.costs, 3, available=problem.available)
                for f in functions
            ],
            bounds.bracket(problem, "exact"),
            bounds.certify(problem, [1, 2]).as_info(),
        )

    plain, convert = env.problem, FORMS[form]
    plain.available[0] = False
    other = dataclasses.replace(
        plain, costs=convert(plain.costs), available=convert(plain.available)
    )
    assert results(other) == results(plain)
