"""JSON text as Python values."""

import json
import re
from collections import Counter
from typing import Any

from satenv.errors import InputError
from satenv.inputs.files.text import quoted

_JSON_START = re.compile(
    r"\s*(//.*\n\s*)*+"  # lines of comments
    r'(\{\s*["\'}/]'  # an object
    r'|\[\s*[\[\]{"\d-])'  # an array
)
_SPACE = re.compile(r"\s*")


def looks_like_json(text: str) -> bool:
    """Whether the text begins as a JSON object or array does."""
    return _JSON_START.match(text) is not None


def parse_json(text: str, source: str) -> list[Any]:
    """The documents in the text: one, or several for JSON Lines and for files that were joined."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats, strict=False)
    documents = []
    position = 0
    try:
        while (space := _SPACE.match(text, position)) and space.end() < len(text):
            document, position = decoder.raw_decode(text, space.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Correct it, or if the file is cut short, download it again."
        ) from None
    except RecursionError:
        raise InputError(f"{source}: the JSON is nested too deeply. Export it again.") from None
    except ValueError as error:
        raise InputError(f"{source}: the JSON cannot be used ({error}). Correct it.") from None
    return documents


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        counts = Counter(name for name, _ in pairs)
        for name, value in pairs:
            if counts[name] > 1 and value != members[name] and name != "COMMENT":
                raise ValueError(f"one object gives {quoted(name)} two values")
    return members
