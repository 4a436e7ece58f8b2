"""The search on board: the best sequence of images in the preview, of which it takes the first."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.runs import Seed
from baselines.tasks.agile import beam
from baselines.tasks.agile.pointing import WAIT, Pointing, price_of_reserves
from satenv.agile import WAIT_S, Preview, Sights
from satenv.jit import F1, I1

WIDTH = 24  # the labels in each bucket of the beam


class Coefficients(NamedTuple):
    missed_exponent: float  # on the chance that no other pass takes the request
    discount: float  # the gain at the end of the preview is exp(−discount) times its worth
    price_scale: float  # these two are those of `price_of_reserves`
    price_exponent: float


# Printed by benchmarks/tuning/tune.py, which runs on training seeds of SatSelectAgile-v0.
TUNED = Coefficients(missed_exponent=1.4, discount=0.2, price_scale=1.0, price_exponent=0.3)


class Planner(Pointing):
    """For agile satellites, a beam search on board over the images in the preview."""

    kind = "beam search over the preview"

    def __init__(
        self,
        env: Any,
        *,
        seed: Seed = None,
        coefficients: Sequence[float] = TUNED,
        width: int = WIDTH,
    ) -> None:
        super().__init__(env, seed=seed)
        self.coefficients = Coefficients(*coefficients)
        self._width = width

    def choose(self, observation: dict[str, Any]) -> int:
        return planned_choice(self.view.attribute("preview"), self.coefficients, self._width)


def planned_choice(preview: Preview, coefficients: Coefficients = TUNED, width: int = WIDTH) -> int:
    """The index of an opportunity, or WAIT."""
    price = price_of_reserves(preview.supply, coefficients.price_scale, coefficients.price_exponent)
    net = preview.value * preview.chance / preview.mean_value - price
    ends_in_s = preview.end_s - preview.now_s
    progress = ends_in_s / ends_in_s.max()
    gain = net * preview.missed**coefficients.missed_exponent
    gain *= np.exp(-coefficients.discount * progress)

    # A first image that can wait does, since the satellite then learns more for nothing.
    root = np.full(len(gain), beam.NO_ROOT)
    root[preview.offered] = np.arange(len(preview.offered))
    root[preview.start_s - preview.turn_s - preview.now_s >= WAIT_S] = WAIT

    images, first_of_request = _by_request(preview.request, gain)
    if not len(images):
        return WAIT
    start_s, slot = np.unique(preview.start_s[images], return_inverse=True)
    choices = beam.Choices(
        satellite=preview.satellite,
        turning=preview.turning,
        first_of_request=first_of_request,
        gain=gain[images],
        slot=slot,
        start_s=start_s,
        end_s=preview.end_s[images],
        bucket=(progress[images] * (beam.BUCKETS - 1)).astype(np.int64),
        sights=Sights._make(sights.take(images, axis=0) for sights in preview.sights),
        root=root[images],
    )
    return max(beam.best_root(choices, beam.new_beam(width)), WAIT)


def _by_request(request: I1, gain: F1) -> tuple[I1, I1]:
    """The images that gain, of the requests that gain most, and where each request's begin."""
    images = np.flatnonzero(gain > 0)
    images = images[np.argsort(request[images], kind="stable")]
    begins = np.diff(request[images], prepend=-1) > 0
    if np.count_nonzero(begins) > beam.MOST_REQUESTS:
        best = np.argsort(-gain[images[begins]], kind="stable")[: beam.MOST_REQUESTS]
        is_kept = np.isin(begins.cumsum() - 1, best)
        images, begins = images[is_kept], begins[is_kept]
    return images, np.append(np.flatnonzero(begins), len(images))
