"""The stored formats: JSON objects with a `format` and a `format_version`, written atomically."""

import json
import math
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from baselines.writing import atomic_write
from satenv import InputError
from satenv.inputs import FilePath, parse_json, read_text

VERSIONS = {
    "results": 1,
    "agent": 1,
    "plan": 1,
    "agile-plan": 1,
    "suite-results": 1,
    "suite-references": 1,
}


class Schema(BaseModel):
    """The keys and the types that a part of a document must have. Other keys are allowed.

    A schema only checks: the document itself is what gets used, so no value is ever converted.
    """

    model_config = ConfigDict(strict=True, defer_build=True)  # built on first use, not on import


def write_document(
    path: FilePath, kind: str, content: dict[str, Any], indent: int | None = 1
) -> None:
    """Strict JSON has no infinity, so one is written as null."""
    document = {"format": f"satenv-{kind}", "format_version": VERSIONS[kind], **content}
    with atomic_write(path) as file:
        json.dump(_finite(document), file, indent=indent, allow_nan=False)
        file.write("\n")


def read_document(path: FilePath, kind: str, *required: str) -> dict[str, Any]:
    """A stored document of one kind. Migrations from older versions belong here."""
    document, *others = parse_json(read_text(path), str(path))
    if others or not isinstance(document, dict) or document.get("format") != f"satenv-{kind}":
        raise InputError(f"{path} is not a satenv {kind} file. Give one that satselect wrote.")
    if document.get("format_version") != VERSIONS[kind]:
        raise InputError(
            f"{path} has format_version {document.get('format_version')!r}, and this satenv reads "
            f"{VERSIONS[kind]}. Upgrade satenv."
        )
    if missing := [name for name in required if name not in document]:
        raise InputError(f"{path} is damaged: it has no {missing[0]!r}. Write it again.")
    return document


def check_document(
    path: FilePath, document: dict[str, Any], schema: type[Schema], cure: str
) -> None:
    """Raise an `InputError` that names the first place where a document departs from a schema."""
    try:
        schema.model_validate(document)
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {_first_fault(error)}. {cure}") from None


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    steps = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"]]
    place = "".join(steps).removeprefix(".")
    if fault["type"] == "missing":
        return f"it has no {place!r}"
    if fault["type"] == "value_error":  # from a validator of ours
        return str(fault["ctx"]["error"])
    if fault["type"] == "too_short":
        return f"{place!r} is empty"
    if fault["type"] == "model_type":  # pydantic's message would name our class
        expected = "should be a valid dictionary"
    else:
        expected = fault["msg"].removeprefix("Input ")
    return f"{place!r} is {fault['input']!r:.40}, and {expected}"


def is_document(path: FilePath, kind: str) -> bool:
    document = parse_json(read_text(path), str(path))[0]
    return isinstance(document, dict) and document.get("format") == f"satenv-{kind}"


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
