"""The ids and the keywords in words, for `help()`, `satselect list` and the docs."""

import inspect
import json
import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from satenv.scenario.keywords import Scenario
from satenv.tasks import PRESETS, TASKS, Keywords
from satenv.tasks.registry import OTHER_IDS


class Entry(NamedTuple):
    """A name and what it means. `values` is a keyword's default, or the keywords of an id."""

    name: str
    meaning: str
    values: str


_SCENARIO_FILE = Entry(
    "scenario",
    "A TOML file of keywords. It overrides the id's, and those that are given directly override "
    "it.",
    "`None`",
)


def described_ids() -> list[Entry]:
    """Each registered id, with the keywords that it sets."""
    entries = []
    for env_id, preset in PRESETS.items():
        task = TASKS[preset["objective"]]
        summary = task.summaries.get(env_id) or _first_line(task)
        entries.append(Entry(env_id, summary, keywords_text(preset)))
    for env_id, other in OTHER_IDS.items():
        entries.append(Entry(env_id, other.summary, keywords_text(other.preset)))
    return entries


def described_keywords() -> dict[str, list[Entry]]:
    """Every keyword once, with its default, under the heading of the first class that has it."""
    entries: dict[str, Entry] = {}
    headings: dict[str, str] = {}
    for model in _declaring_classes():
        for name in inspect.get_annotations(model):
            field = model.model_fields.get(name)
            if field is None or name == "task_keywords":
                continue
            heading = _first_line(model).rstrip(".")
            entry = Entry(
                name, " ".join((field.description or "").split()), _default_text(name, field)
            )
            first = entries.setdefault(name, entry)
            headings.setdefault(name, heading)
            if entry.values != first.values:
                users = heading.partition(", for ")[2]
                other = f"For {users}, the default is {entry.values}. {entry.meaning}"
                entries[name] = first._replace(meaning=f"{first.meaning} {other}")
    groups: dict[str, list[Entry]] = {}
    for name, entry in entries.items():
        groups.setdefault(headings[name], []).append(entry)
    first_group = next(iter(groups.values()))
    first_group.append(_SCENARIO_FILE)
    return groups


def keywords_text(keywords: Mapping[str, Any]) -> str:
    """Keywords as they would be written in a call."""
    return ", ".join(f"`{name}={_literal(value)}`" for name, value in keywords.items())


def environment_help() -> str:
    """The sections on the ids and the keywords that end the environment's docstring."""
    lines = ["## Ids", ""]
    lines += [
        _item(f"`{entry.name}`: {entry.meaning} It sets {entry.values}.")
        for entry in described_ids()
    ]
    lines += ["", "## Keywords", "", "Each stands with its default."]
    for heading, entries in described_keywords().items():
        lines += ["", f"### {heading}", ""]
        lines += [_item(f"`{entry.name}` ({entry.values}): {entry.meaning}") for entry in entries]
    return "\n".join(lines)


def _declaring_classes() -> list[type[Keywords]]:
    models: list[type] = [Scenario, *(task.Keywords for task in TASKS.values())]
    models += [other.keywords for other in OTHER_IDS.values()]
    bases = (base for model in models for base in model.__mro__ if issubclass(base, Keywords))
    return list(dict.fromkeys(bases))


def _default_text(name: str, field: FieldInfo) -> str:
    preset_values = [preset[name] for preset in PRESETS.values() if name in preset]
    if field.is_required() or len(preset_values) == len(PRESETS):
        return "set by the id"
    default = f"`{_literal(field.default)}`"
    if any(value != field.default for value in preset_values):
        return f"{default}, or set by the id"
    return default


def _literal(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}" if value.is_integer() else f"{value:.4g}"
    return json.dumps(value) if isinstance(value, str) else repr(value)


def _first_line(described: type) -> str:
    return (described.__doc__ or described.__name__).partition("\n")[0]


def _item(text: str) -> str:
    return textwrap.fill(f"- {text}", 96, subsequent_indent="  ", break_on_hyphens=False)
