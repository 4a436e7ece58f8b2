"""From a preset, a scenario file and the keywords given, to one checked `Scenario`."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from satenv.errors import InputError, suggestion
from satenv.inputs.files.text import read_text
from satenv.scenario.keywords import Scenario, all_fields, beside, file_keywords, plain
from satenv.tasks.registry import OWN_FUNCTION, PRESETS, TASKS, preset_of, task_of

FORMAT_VERSION = 1
_CONSTRAINTS = ("budget", "min_fraction")


def make_scenario(preset: str, keywords: Mapping[str, Any]) -> Scenario:
    """A preset, overridden by the file named by `scenario`, overridden by the other keywords."""
    direct = {name: plain(value) for name, value in keywords.items()}
    path = direct.pop("scenario", None)
    layers = [("", direct)] if path is None else [(f"{path}: ", _read_file(path)), ("", direct)]
    merged: dict[str, Any] = dict(PRESETS[preset_of(preset)])
    for source, layer in layers:
        _check_names(source, layer)
        if any(layer.get(name) is not None for name in _CONSTRAINTS):
            merged |= dict.fromkeys(_CONSTRAINTS)
        merged |= {k: v for k, v in layer.items() if v is not None or k not in _CONSTRAINTS}

    model = task_of(merged["objective"]).Keywords
    for source, layer in layers:
        _refuse_foreign(source, layer, model.model_fields)
    try:
        own = model(**{k: v for k, v in merged.items() if k in model.model_fields})
        common = {k: v for k, v in merged.items() if k in Scenario.model_fields}
        return Scenario(**common, task_keywords=own)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if not first["loc"]:
            raise InputError(cause) from None
        name = str(first["loc"][0])
        source = "" if name in direct else layers[0][0]
        raise InputError(f"{source}{name}={merged.get(name)!r:.80}: {cause}.") from None


def _check_names(source: str, layer: Mapping[str, Any]) -> None:
    fields = all_fields()
    for name, value in layer.items():
        if name not in fields:
            known = [k for k in (*fields, "scenario") if k != name]
            raise InputError(f"{source}Unknown keyword {name!r}. {suggestion(name, known)}")
        if isinstance(value, bool) and fields[name].annotation is not bool:
            raise InputError(f"{source}{name}={value}: this keyword is not a yes or no.")
    if all(layer.get(name) is not None for name in _CONSTRAINTS):
        raise InputError(f"{source}Give budget or min_fraction, not both.")


def _refuse_foreign(source: str, layer: Mapping[str, Any], own: Mapping[str, Any]) -> None:
    """Another task's keyword may only be left at its default."""
    fields = all_fields()
    for name, value in layer.items():
        if name not in own and name not in Scenario.model_fields and value != fields[name].default:
            takers = [
                repr(task.name)
                for task in TASKS.values()
                if name in task.Keywords.model_fields and task.name != OWN_FUNCTION
            ]
            raise InputError(
                f"{source}{name} applies only to the objective {' or '.join(takers)}. Leave it out."
            )


def _read_file(path: Any) -> dict[str, Any]:
    if not isinstance(path, str):
        raise InputError(f"scenario={path!r:.80}: give the path of a TOML file.")
    try:
        entries = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not TOML: {error}. Write lines such as budget = 25, "
            "with text in quotes."
        ) from None
    keywords = {name.lower(): value for name, value in entries.items()}
    if len(keywords) < len(entries):
        raise InputError(f"{path}: a keyword stands twice, in different letter cases. Keep one.")
    version = keywords.pop("format_version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{path}: format_version is {version!r}, and this satenv reads {FORMAT_VERSION}. "
            "Upgrade satenv."
        )
    if not keywords:
        raise InputError(f"{path}: the file sets no keyword. Write lines such as budget = 25.")
    for name in keywords.keys() & file_keywords():
        keywords[name] = beside(Path(path).parent, keywords[name])
    return keywords
