"""How the recorder is trained."""

from collections.abc import Callable
from typing import Any

from stable_baselines3.common.utils import LinearSchedule

from baselines.learning.decisions import DecisionSpec, decision_model
from baselines.learning.recipes import Recipe
from baselines.scheduling.reserves import deficits
from baselines.tasks.imaging.features import satellite_features, storage_of
from baselines.tasks.imaging.regrets import regrets
from satenv.engine import View


def _terms(views: list[View], seen: dict[str, Any]) -> tuple[Any, Any]:
    return satellite_features(storage_of([view.scenario for view in views], seen), seen)


def _regrets(view: Any) -> Callable[[Any], Any]:
    book, storage = (
        view.task.order_book(view.task_state, view.decision, True),
        view.outlook().supplies[-1],
    )

    def lost(recorded: Any) -> Any:
        if not book.values.any():
            return 0.0 * recorded
        room = storage.capacity - deficits(storage, recorded)
        return regrets(book, storage, recorded, room) / book.values.mean()

    return lost


def recorder_model(recipe: Recipe) -> Any:
    return decision_model(
        recipe,
        DecisionSpec(_terms, _regrets),
        LinearSchedule(3e-3, 1e-4, 1),
        batch_size=1024,
        n_epochs=3,
        gae_lambda=0.9,
        ent_coef=0.04,
    )
