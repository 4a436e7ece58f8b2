"""How the looker is trained."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

from baselines.learning.decisions import DecisionSpec, decision_model
from baselines.learning.recipes import Recipe
from baselines.scheduling.prices import use_prices
from baselines.scheduling.reserves import deficits
from baselines.tasks.field.features import features_of
from baselines.tasks.field.hindsight import field_in_hindsight
from baselines.tasks.field.looker import terms_of
from baselines.tasks.field.variance import TINY, tangent
from satenv.engine import View
from satenv.jit import F2, S2

_REGRET_UNIT = 20  # in mean errors of a slot


def _terms(views: list[View], observations: dict[str, Any]) -> tuple[NDArray[np.intp], S2]:
    """The satellites of a batch that have a gain, and their terms."""
    terms = []
    for view in views:
        observation = view.flat_observation
        terms.append(terms_of(features_of(observation, view.outlook()), observation))
    deciding = np.flatnonzero(observations["gain"])
    return deciding, np.concatenate(terms)[deciding]


def _regrets(view: View) -> Callable[[NDArray[np.bool_]], F2]:
    """A look's worth in hindsight is what it takes off the error, beside all the others made."""
    field = field_in_hindsight(view)
    outlook = view.outlook(hindsight=True)

    def regrets_of(used: NDArray[np.bool_]) -> F2:
        played = tangent(field, used.astype(float))
        error_per_slot = played.error / used.size
        worth = played.marginal_values() * outlook.working / (error_per_slot + TINY)
        prices = [
            use_prices(supply, worth, held=supply.capacity - deficits(supply, used))
            for supply in outlook.supplies
        ]
        advantage = worth - np.max(prices, axis=0)  # of looking over waiting
        return np.maximum(np.where(used, -advantage, advantage), 0.0) / _REGRET_UNIT

    return regrets_of


def looker_model(recipe: Recipe) -> PPO:
    return decision_model(
        recipe,
        DecisionSpec(terms=_terms, regrets=_regrets),
        learning_rate=LinearSchedule(start=1e-3, end=3e-5, end_fraction=1),
        batch_size=2048,
        n_epochs=3,
        gae_lambda=0.9,
        ent_coef=0.005,
    )
