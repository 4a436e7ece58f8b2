"""From a preset, a scenario file and the keywords given, to one checked `Scenario`."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from satenv.errors import InputError, suggestion
from satenv.geometry.walker import looks_like_walker
from satenv.inputs.files.text import read_text
from satenv.scenario import variation
from satenv.scenario.keywords import Scenario, all_fields, beside, file_keywords, plain
from satenv.scenario.survey import Survey
from satenv.tasks import Keywords
from satenv.tasks.registry import OWN_FUNCTION, PRESETS, TASKS, preset_of, task_of

FORMAT_VERSION = 1
_CONSTRAINTS = ("budget", "min_fraction")
_CONES = ("half_angle_deg", "sensors")
_OF_A_WALKER_PRESET = ("altitude_km", "start")  # real orbits bring their own
_Model = TypeVar("_Model", bound=Keywords)
Layers = list[tuple[str, dict[str, Any]]]  # keywords, each under its source as errors name it


def make_scenario(preset: str, keywords: Mapping[str, Any]) -> Scenario:
    """A preset, overridden by the file named by `scenario`, overridden by the other keywords."""
    layers = _layers(keywords)
    merged = _merged(PRESETS[preset_of(preset)], layers)
    model = task_of(merged["objective"]).Keywords
    for source, layer in layers:
        _refuse_foreign(source, layer, model.model_fields)
    randomize = merged.pop("randomize", None)
    ranges = {} if randomize is None else variation.ranges_of(randomize, model)
    if ranges:  # the scenario itself lies in the middle of each range
        middle = variation.at_shares(ranges, dict.fromkeys(ranges, 0.5))
        layers = [*layers[:-1], ("", layers[-1][1] | middle | {"randomize": ranges})]
        _check_names(*layers[-1])
        merged = _merged(PRESETS[preset_of(preset)], layers)
    own = _validated(model, merged, layers)
    scenario = _validated(Scenario, merged | {"task_keywords": own}, layers)
    for end in (0, 1) if ranges else ():
        variation.varied(scenario, {name: ends[end] for name, ends in ranges.items()})
    return scenario


def make_survey(keywords: Mapping[str, Any]) -> Survey:
    """The keywords for orbits, sensors and targets. A scenario file's others are passed over."""
    layers = _layers(keywords)
    for name in layers[-1][1].keys() - Survey.model_fields.keys():
        if (name, layers[-1][1][name]) != ("visibility", "swept"):
            raise InputError(
                f"{name} has no bearing on passes. Give only keywords for orbits, sensors and "
                "targets, and the period as hours."
            )
    merged = _merged({}, layers)
    for name in ("constellation", "targets"):
        if merged.get(name) is None:
            raise InputError(f"Passes need the keyword {name}. Give a file.")
    return _validated(Survey, merged, layers)


def _layers(keywords: Mapping[str, Any]) -> Layers:
    direct = {name: plain(value, name) for name, value in keywords.items()}
    path = direct.pop("scenario", None)
    layers = [("", direct)] if path is None else [(f"{path}: ", _read_file(path)), ("", direct)]
    for source, layer in layers:
        _check_names(source, layer)
    return layers


def _merged(preset: Mapping[str, Any], layers: Layers) -> dict[str, Any]:
    """A layer that gives one of two rival keywords replaces both of them."""
    merged = dict(preset)
    fleets = [layer["constellation"] for _, layer in layers if "constellation" in layer]
    if fleets and not (isinstance(fleets[-1], str) and looks_like_walker(fleets[-1])):
        merged = {k: v for k, v in merged.items() if k not in _OF_A_WALKER_PRESET}
    for _, layer in layers:
        for rivals in (_CONSTRAINTS, _CONES):
            if any(layer.get(name) is not None for name in rivals):
                merged |= dict.fromkeys(rivals)
        merged |= {
            k: v for k, v in layer.items() if v is not None or k not in _CONSTRAINTS + _CONES
        }
    return merged


def _validated(model: type[_Model], merged: Mapping[str, Any], layers: Layers) -> _Model:
    try:
        return model(**{k: v for k, v in merged.items() if k in model.model_fields})
    except ValidationError as error:
        name, cause = variation.explained(error)
        if not name:
            raise InputError(cause) from None
        source = "" if name in layers[-1][1] else layers[0][0]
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
        if name in own or name in Scenario.model_fields:
            continue
        if hasattr(value, "sizes") or value != fields[name].default:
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
