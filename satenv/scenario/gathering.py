"""From a preset, a scenario file and the keywords given, to one checked `Scenario`."""

import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from satenv.errors import InputError, InputWarning, suggestion
from satenv.geometry.walker import looks_like_walker
from satenv.inputs.files.text import read_text
from satenv.scenario import variation
from satenv.scenario.keywords import Scenario, all_fields, beside, file_keywords, plain
from satenv.scenario.survey import Survey
from satenv.tasks import Keywords
from satenv.tasks.registry import OTHER_IDS, OWN_FUNCTION, PRESETS, TASKS, preset_of, task_of

FORMAT_VERSION = 1
_CONSTRAINTS = ("budget", "min_fraction")
_CONES = ("half_angle_deg", "sensors")
_CURES_OF_NONE = {
    "budget": (
        "For no limit, give a budget above the cost of all satellites, such as budget=1e9. "
        "For a threshold, give min_fraction."
    ),
    "min_fraction": "For a budget in its place, give budget.",
    "half_angle_deg": "Give another angle, or sensors.",
    "sensors": "For one cone on all satellites, give half_angle_deg.",
}
_OF_A_WALKER_PRESET = ("altitude_km", "start")  # real orbits bring their own
_Model = TypeVar("_Model", bound=Keywords)


class _Layer(NamedTuple):
    """The keywords from one source. Those that are given directly are the last layer."""

    source: str  # as it begins an error: a file's path and a colon, or ""
    keywords: dict[str, Any]


def make_scenario(preset: str, keywords: Mapping[str, Any]) -> Scenario:
    """A preset, overridden by the file named by `scenario`, overridden by the other keywords."""
    preset = preset_of(preset)
    if preset in OTHER_IDS:
        other: Scenario = OTHER_IDS[preset].make_scenario(keywords)
        return other
    layers = _layers(keywords)
    preset_keywords = PRESETS[preset]
    merged = _merged(preset_keywords, layers)
    task_model = task_of(merged["objective"]).Keywords
    for source, layer in layers:
        _refuse_foreign(source, layer, task_model.model_fields)
    _warn_of_idle_none(layers[-1].keywords, merged)
    randomize = merged.pop("randomize", None)
    ranges = {} if randomize is None else variation.ranges_of(randomize, task_model)
    if ranges:  # the scenario itself lies in the middle of each range
        middle = variation.at_shares(ranges, dict.fromkeys(ranges, 0.5))
        direct = layers[-1].keywords | middle | {"randomize": ranges}
        _check_names("", direct)
        layers[-1] = _Layer("", direct)
        merged = _merged(preset_keywords, layers)
    task_keywords = _validated(task_model, merged, layers)
    scenario = _validated(Scenario, merged | {"task_keywords": task_keywords}, layers)
    if ranges:  # both ends must be valid too
        variation.varied(scenario, {name: low for name, (low, _) in ranges.items()})
        variation.varied(scenario, {name: high for name, (_, high) in ranges.items()})
    return scenario


def stated_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the file that `scenario` names, overridden by the others. None is checked yet."""
    direct = {name: plain(value, name) for name, value in keywords.items()}
    path = direct.pop("scenario", None)
    return direct if path is None else _read_file(path) | direct


def validated(model: type[_Model], values: Mapping[str, Any]) -> _Model:
    """The model of those of the values that it has fields for."""
    return _validated(model, values, [_Layer("", dict(values))])


def make_survey(keywords: Mapping[str, Any]) -> Survey:
    """The keywords for orbits, sensors and targets. A scenario file's others are passed over."""
    layers = _layers(keywords)
    direct = layers[-1].keywords
    for name in direct.keys() - Survey.model_fields.keys():
        if (name, direct[name]) != ("visibility", "swept"):
            raise InputError(
                f"{name} has no bearing on passes. Give only keywords for orbits, sensors and "
                "targets, and the period as hours."
            )
    merged = _merged({}, layers)
    for name in ("constellation", "targets"):
        if merged.get(name) is None:
            raise InputError(f"Passes need the keyword {name}. Give a file.")
    return _validated(Survey, merged, layers)


def _layers(keywords: Mapping[str, Any]) -> list[_Layer]:
    direct = {name: plain(value, name) for name, value in keywords.items()}
    path = direct.pop("scenario", None)
    layers = [] if path is None else [_Layer(f"{path}: ", _read_file(path))]
    layers.append(_Layer("", direct))
    for source, layer in layers:
        _check_names(source, layer)
    return layers


def _merged(preset: Mapping[str, Any], layers: list[_Layer]) -> dict[str, Any]:
    """A layer that gives one of two alternative keywords replaces both of them."""
    merged = dict(preset)
    if _gives_real_orbits(layers):
        for name in _OF_A_WALKER_PRESET:
            merged.pop(name, None)
    for _, layer in layers:
        for alternatives in (_CONSTRAINTS, _CONES):
            if any(layer.get(name) is not None for name in alternatives):
                merged |= dict.fromkeys(alternatives)
        for name, value in layer.items():
            if value is not None or name not in _CONSTRAINTS + _CONES:
                merged[name] = value
    return merged


def _warn_of_idle_none(direct: Mapping[str, Any], merged: Mapping[str, Any]) -> None:
    """One of two alternative keywords is needed, so None by itself turns neither off."""
    for name, cure in _CURES_OF_NONE.items():
        if name in direct and direct[name] is None and merged.get(name) is not None:
            warnings.warn(
                f"{name}=None has no effect, and {name}={merged[name]!r:.40} stays. {cure}",
                InputWarning,
                stacklevel=4,
            )


def _gives_real_orbits(layers: list[_Layer]) -> bool:
    """Whether the last constellation that is given is anything but a Walker pattern."""
    for _, layer in reversed(layers):
        if "constellation" in layer:
            constellation = layer["constellation"]
            return not (isinstance(constellation, str) and looks_like_walker(constellation))
    return False


def _validated(model: type[_Model], merged: Mapping[str, Any], layers: list[_Layer]) -> _Model:
    values = {name: value for name, value in merged.items() if name in model.model_fields}
    try:
        return model(**values)
    except ValidationError as error:
        name, cause = variation.explained(error)
        if not name:
            raise InputError(cause) from None
        source = "" if name in layers[-1].keywords else layers[0].source
        raise InputError(f"{source}{name}={merged.get(name)!r:.80}: {cause}.") from None


def _check_names(source: str, layer: Mapping[str, Any]) -> None:
    fields = all_fields()
    for name, value in layer.items():
        if name not in fields:
            known = [other for other in (*fields, "scenario") if other != name]
            raise InputError(f"{source}Unknown keyword {name!r}. {suggestion(name, known)}")
        if isinstance(value, bool) and fields[name].annotation is not bool:
            raise InputError(f"{source}{name}={value}: this keyword is not a yes or no.")
    if all(layer.get(name) is not None for name in _CONSTRAINTS):
        raise InputError(f"{source}Give budget or min_fraction, not both.")


def _refuse_foreign(source: str, layer: Mapping[str, Any], task_fields: Mapping[str, Any]) -> None:
    """Another task's keyword may only be left at its default."""
    for name, value in layer.items():
        if name in task_fields or name in Scenario.model_fields:
            continue
        tasks = [task for task in TASKS.values() if name in task.Keywords.model_fields]
        defaults = [task.Keywords.model_fields[name].default for task in tasks]
        is_xarray = hasattr(value, "sizes")  # which would be compared cell by cell
        if is_xarray or all(value != default for default in defaults):
            names = [repr(task.name) for task in tasks if task.name != OWN_FUNCTION]
            raise InputError(
                f"{source}{name} applies only to the objective {' or '.join(names)}. Leave it out."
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
