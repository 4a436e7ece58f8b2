"""The hyper-parameters that a training run may set."""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from satenv import InputError
from satenv.errors import suggestion

# Each description completes the sentence "Give …".
_Positive = Annotated[float, Field(gt=0, description="a positive number")]
_PositiveOrNone = Annotated[float | None, Field(gt=0, description="a positive number or none")]
_Weight = Annotated[float, Field(ge=0, description="a number from 0")]
_Fraction = Annotated[float, Field(ge=0, le=1, description="a number from 0 to 1")]
_Count = Annotated[int, Field(ge=1, description="a whole number from 1")]


class _HyperParameters(BaseModel):
    """The arguments of PPO that a user may replace."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    learning_rate: _Positive
    n_steps: _Count
    batch_size: int = Field(ge=2, description="a whole number from 2")
    n_epochs: _Count
    gamma: _Fraction
    gae_lambda: _Fraction
    clip_range: _Positive
    clip_range_vf: _PositiveOrNone
    normalize_advantage: bool = Field(description="true or false")
    ent_coef: _Weight
    vf_coef: _Weight
    max_grad_norm: _Positive
    target_kl: _PositiveOrNone


def checked_hyper(algorithm: type, hyper: Mapping[str, Any] | None) -> dict[str, Any]:
    """Arguments for the algorithm's constructor, with the values as they were given."""
    hyper = dict(hyper or {})
    arguments = inspect.signature(algorithm).parameters
    fields = _HyperParameters.model_fields
    settable = [name for name in fields if name in arguments]
    invalid = _invalid_names(hyper)
    for name, value in hyper.items():
        if name not in arguments:
            raise InputError(
                f"{algorithm.__name__} has no hyper-parameter {name!r}. "
                f"{suggestion(name, settable)}"
            )
        if name not in settable:
            raise InputError(f"Training sets {name} itself. Choose from {', '.join(settable)}.")
        if name in invalid:
            raise InputError(
                f"The hyper-parameter {name} is {value!r}. Give {fields[name].description}."
            )
    return hyper


def _invalid_names(hyper: dict[str, Any]) -> set[str | int]:
    """A name that is left out is no fault, since the algorithm has a default for it."""
    try:
        _HyperParameters.model_validate(hyper)
    except ValidationError as error:
        return {fault["loc"][0] for fault in error.errors() if fault["type"] != "missing"}
    return set()
