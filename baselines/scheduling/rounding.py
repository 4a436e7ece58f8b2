"""From a relaxation's scores to a schedule that the environment allows."""

import numpy as np

from baselines.scheduling.limits import Draft, Limits, draft_of, fits, set_use
from satenv.jit import F2, I1, kernel


def rounded(limits: Limits, scores: F2) -> F2:
    """Greedy rounding: take each slot with a score above 0 that still fits, from the highest down.

    Ties go to the earlier slot. The scores and the uses, which are 0 or 1, have the shape (S, N).
    Each use is checked against the limits themselves, so no tolerance of a solver survives.
    """
    slots = np.flatnonzero(scores > 0)
    draft = draft_of(limits, np.zeros(scores.shape))
    _take_in_order(limits, draft, slots[np.argsort(-scores.flat[slots], kind="stable")])
    return draft.uses


@kernel
def _take_in_order(limits: Limits, draft: Draft, slots: I1) -> None:
    for slot in slots:
        if fits(limits, draft, slot):
            set_use(limits, draft, slot, 1.0)
