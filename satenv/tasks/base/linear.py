"""A set function as linear constraints, which is how a task describes it to the LP and the MILP.

A *group* is something that several satellites can serve, such as a target. Its value is a concave
function of how many of those satellites are selected, and is given by that function's steps. They
are listed from the first on, and all count for the same task.
"""

from typing import Any, NamedTuple

import numpy as np

from satenv.jit import B1, F1, I1


class Groups(NamedTuple):
    """G groups with Y steps in all."""

    members: Any  # sparse (G, N)
    step_group: I1  # (Y,)
    step_task: I1  # (Y,) which of the K set functions it counts for
    step_value: F1  # (Y,)
    follows: B1 | None = None  # (G,) whether whatever serves the group before serves this one too


def covering(members: Any, values: F1, task: int = 0) -> Groups:
    """Groups that give all their value to the first satellite that serves them."""
    count = len(values)
    return Groups(
        members, step_group=np.arange(count), step_task=np.full(count, task), step_value=values
    )


def follows_of(groups: Groups) -> B1:
    """`groups.follows`, which is all false where it was not given."""
    return np.zeros(groups.members.shape[0], bool) if groups.follows is None else groups.follows


def joined(first: Groups, second: Groups) -> Groups:
    """The groups of `first`, and then those of `second`."""
    from scipy import sparse

    return Groups(
        members=sparse.vstack([first.members, second.members]),
        step_group=np.concatenate([first.step_group, second.step_group + first.members.shape[0]]),
        step_task=np.concatenate([first.step_task, second.step_task]),
        step_value=np.concatenate([first.step_value, second.step_value]),
        follows=np.concatenate([follows_of(first), follows_of(second)]),
    )
