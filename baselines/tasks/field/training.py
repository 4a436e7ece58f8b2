"""How the looker is trained."""

from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common.utils import LinearSchedule

from baselines.learning.decisions import DecisionSpec, decision_model
from baselines.learning.recipes import Recipe
from baselines.scheduling.reserves import deficits, use_prices
from baselines.tasks.field.features import figures_of
from baselines.tasks.field.looker import terms_of
from baselines.tasks.field.variance import tangent
from satenv.engine import View


def _terms(views: list[View], seen: dict[str, Any]) -> tuple[Any, Any]:
    rows = [view.flat_observation for view in views]
    terms = [
        terms_of(figures_of(row, view.outlook())[0], row)
        for view, row in zip(views, rows, strict=True)
    ]
    deciding = np.flatnonzero(seen["gain"])
    return deciding, np.concatenate(terms)[deciding]


def _regrets(view: Any) -> Callable[[Any], Any]:
    """A look's worth in hindsight is what it takes off the error, beside all the others made."""
    field = view.task.outlook_of(view.task_state, view.decision, hindsight=True)
    outlook = view.outlook(hindsight=True)

    def lost(used: Any) -> Any:
        here = tangent(field, used.astype(float))
        worth = here.flips() * outlook.working / (here.error / used.size + 1e-300)
        prices = [
            use_prices(one, worth, one.capacity - deficits(one, used)) for one in outlook.supplies
        ]
        lead = worth - np.max(prices, axis=0)
        return np.maximum(np.where(used, -lead, lead), 0.0) / 20

    return lost


def looker_model(recipe: Recipe) -> Any:
    return decision_model(
        recipe,
        DecisionSpec(_terms, _regrets),
        LinearSchedule(1e-3, 3e-5, 1),
        batch_size=2048,
        n_epochs=3,
        gae_lambda=0.9,
        ent_coef=0.005,
    )
