"""How the recorder is trained."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

from baselines.learning.decisions import DecisionSpec, decision_model
from baselines.learning.recipes import Recipe
from baselines.scheduling.reserves import deficits
from baselines.tasks.imaging.features import Rows, satellite_features, storage_of
from baselines.tasks.imaging.hindsight import book_in_hindsight
from baselines.tasks.imaging.regrets import regrets
from satenv.engine import View
from satenv.jit import F2


def _terms(views: list[View], observations: dict[str, Rows]) -> tuple[NDArray[np.intp], Rows]:
    """The satellites of a batch that have a gain, and their terms."""
    storage = storage_of([view.scenario for view in views], observations)
    return satellite_features(storage, observations)


def _regrets(view: View) -> Callable[[NDArray[np.bool_]], F2]:
    """They are in mean values of a request."""
    book = book_in_hindsight(view)
    storage = view.outlook().supplies[-1]

    def regrets_of(recorded: NDArray[np.bool_]) -> F2:
        if not book.values.any():
            return np.zeros(recorded.shape)
        room = storage.capacity - deficits(storage, recorded)
        return regrets(book, storage, recorded, room) / book.values.mean()

    return regrets_of


def recorder_model(recipe: Recipe) -> PPO:
    return decision_model(
        recipe,
        DecisionSpec(terms=_terms, regrets=_regrets),
        learning_rate=LinearSchedule(start=3e-3, end=1e-4, end_fraction=1),
        batch_size=1024,
        n_epochs=3,
        gae_lambda=0.9,
        ent_coef=0.04,
    )
