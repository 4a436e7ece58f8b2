"""`--set keyword=value`: from the command line to keywords."""

import contextlib
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from satenv import InputError
from satenv.scenario import is_list_keyword

_TEXT_KEYWORDS = ("target_weight", "encoding")
_ONE_OR_EACH = "half_angle_deg"  # takes a number, or a list with one for each satellite
_WORDS = {"true": True, "false": False, "none": None, "null": None}
_FLAT_LIST = r"\[([^\[\]]*)\]"
_LIST_OF_LISTS = rf"\[\s*{_FLAT_LIST}(\s*,\s*{_FLAT_LIST})*\s*\]"


def parse_settings(
    settings: Sequence[str], *, sweeps: bool = True
) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The keywords that have one value, and those that have several to sweep over.

    Without `sweeps`, a list of half-angles is one value.
    """
    values: dict[str, list[Any]] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not name or not text:
            raise InputError(f"--set {setting}: write keyword=value, such as --set budget=50.")
        name, _, key = name.partition(".")
        if key:  # such as target_columns.latitude=Y
            mapping = values.setdefault(name, [{}])[-1]
            if not isinstance(mapping, dict):
                raise InputError(f"--set {setting}: {name} already has another kind of value.")
            mapping[key] = _range(text) if name == "randomize" else _column(key, text)
        else:
            parsed = _values(name, text)
            if not sweeps and name == _ONE_OR_EACH and len(parsed) > 1:
                parsed = [parsed]
            values.setdefault(name, []).extend(parsed)
    keywords = {name: items[0] for name, items in values.items() if len(items) == 1}
    sweep = {name: items for name, items in values.items() if len(items) != 1}
    return keywords, sweep


def single_settings(settings: Sequence[str]) -> dict[str, Any]:
    keywords, sweep = parse_settings(settings, sweeps=False)
    if sweep:
        name = next(iter(sweep))
        raise InputError(
            f"--set gives {name} several values, and only bench and train take several. "
            "For one value that is a list, use brackets: [a.tle,b.tle]."
        )
    return keywords


def _values(name: str, text: str) -> list[Any]:
    if name in _TEXT_KEYWORDS:
        return [text]
    if name == "name_filter":
        return _name_filters(text)
    whole = _value(text)
    if isinstance(whole, list):
        return [whole] if is_list_keyword(name) else whole
    with contextlib.suppress(OSError):
        if isinstance(whole, str) and "," in whole and not Path(whole).exists():
            parts = [_value(part.strip()) for part in whole.split(",")]
            return [parts] if name == "region" else parts
    return [whole]


def _range(text: str) -> Any:
    """As in randomize.budget=10,40, with or without brackets."""
    return _value(f"[{text.strip('[]()')}]")


def _is_bracketed_list(text: str) -> bool:
    return text.startswith("[") and text.endswith("]") and "," in text


def _column(role: str, text: str) -> Any:
    """A label stays text. Several go in brackets, which the unused ones may do without."""
    if text.lower() in ("none", "null"):
        return None
    if role == "unused" or _is_bracketed_list(text):
        return [label.strip(" '\"") for label in text.strip("[]").split(",")]
    return text


def _name_filters(text: str) -> list[Any]:
    """Patterns stay text, and so does a lone [DTC], since names hold such brackets."""
    with contextlib.suppress(ValueError, RecursionError):
        whole = json.loads(text)
        if isinstance(whole, list) and '"' in text:
            return whole if any(isinstance(item, list) for item in whole) else [whole]
    if re.fullmatch(_LIST_OF_LISTS, text):
        lists = re.findall(_FLAT_LIST, text)
    elif _is_bracketed_list(text):
        lists = [text[1:-1]]
    else:
        return [text]
    patterns = [[part.strip().strip("'") for part in inside.split(",")] for inside in lists]
    if any("" in group for group in patterns):
        raise InputError(f"--set name_filter={text}: a pattern is empty. Remove the spare comma.")
    return patterns


def _value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for parse in (json.loads, float):
        with contextlib.suppress(ValueError, RecursionError):
            return parse(text)
    if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
        return [_value(part.strip()) for part in text[1:-1].split(",")]
    return text
