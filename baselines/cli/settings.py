"""`--set keyword=value`: from the command line to keywords."""

import contextlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from satenv import InputError
from satenv.scenario import is_list_keyword

_TEXT_KEYWORDS = ("name_filter", "target_weight", "encoding")
_WORDS = {"true": True, "false": False, "none": None, "null": None}


def parse_settings(settings: Sequence[str]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The keywords that have one value, and those that have several to sweep over."""
    values: dict[str, list[Any]] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not name or not text:
            raise InputError(f"--set {setting}: write keyword=value, such as --set budget=50.")
        name, _, key = name.partition(".")
        if key:  # such as target_columns.latitude=Y
            if not isinstance(mapping := values.setdefault(name, [{}])[-1], dict):
                raise InputError(f"--set {setting}: {name} already has another kind of value.")
            mapping[key] = text
        else:
            values.setdefault(name, []).extend(_values(name, text))
    single = {name: given[0] for name, given in values.items() if len(given) == 1}
    return single, {name: given for name, given in values.items() if len(given) != 1}


def single_settings(settings: Sequence[str]) -> dict[str, Any]:
    keywords, sweep = parse_settings(settings)
    for name in sweep:
        raise InputError(
            f"--set gives {name} several values, and only bench runs sweeps. "
            "For one value that is a list, use brackets: [a.tle,b.tle]."
        )
    return keywords


def _values(name: str, text: str) -> list[Any]:
    if name in _TEXT_KEYWORDS:
        return [text]
    whole = _value(text)
    if isinstance(whole, list):
        return [whole] if is_list_keyword(name) else whole
    with contextlib.suppress(OSError):
        if isinstance(whole, str) and "," in whole and not Path(whole).exists():
            parts = [_value(part.strip()) for part in whole.split(",")]
            return [parts] if name == "region" else parts
    return [whole]


def _value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for parse in (json.loads, float):
        with contextlib.suppress(ValueError, RecursionError):
            return parse(text)
    if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
        return [_value(part.strip()) for part in text[1:-1].split(",")]
    return text
