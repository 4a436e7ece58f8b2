"""`satselect list`. The function's docstring is its help."""

import shutil
import textwrap
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from baselines.evaluation.policy_names import described_policies, line_up
from baselines.evaluation.suites import SUITES
from satenv.scenario import described_ids, described_keywords, keywords_text, make_scenario

Topic = Literal["ids", "policies", "suites", "keywords"]

_NARROWEST = 60  # columns
_WIDEST = 100


class Section(NamedTuple):
    """Names, each with a paragraph and any further lines. Code stands in backticks."""

    heading: str
    entries: dict[str, list[str]]
    note: str = ""


def list_names(topic: Topic | None = None, /) -> None:
    """Describe the environment ids, the policies and the suites, or the keywords.

    Parameters
    ----------
    topic
        Name one topic to see it alone and in full. By default, all but the keywords are listed.
    """
    topics: list[Topic] = [topic] if topic else ["ids", "policies", "suites"]
    sections = (section for name in topics for section in SECTIONS[name]())
    print("\n\n".join(_as_text(section, in_full=topic is not None) for section in sections))


def _ids() -> Iterator[Section]:
    entries = {}
    for env_id, meaning, values in described_ids():
        policies = ", ".join(f"`{name}`" for name in line_up([make_scenario(env_id, {})]))
        entries[env_id] = [meaning, f"It sets {values}.", f"`satselect bench` plays {policies}."]
    yield Section("Ids", entries, "Give one to `gym.make` or to `--env`.")


def _policies() -> Iterator[Section]:
    yield Section(
        "Policies",
        {name: [meaning] for name, meaning in described_policies().items()},
        "Give one to `baselines.make_policy` or to `--policy`. The first four look at every "
        "satellite for each pick, or at a random sample, as in `mrg:60`.",
    )


def _suites() -> Iterator[Section]:
    entries = {}
    for suite in SUITES.values():
        size = f"It has {len(suite.tasks)} tasks of {suite.episodes} episodes."
        entries[suite.name] = [f"{suite.summary} {size}"]
        for task in suite.tasks:
            changes = f" with {keywords_text(task.keywords)}" if task.keywords else ""
            entries[suite.name].append(f"`{task.name}` is `{task.env}`{changes}.")
    yield Section(
        "Suites",
        entries,
        "Give one to `baselines.evaluate_suite` or to `--suite`. There, the policy `rule` is "
        "whichever of `capped`, `priced` and `polished` suits the task. On `challenge`, "
        "`short:tuned` is `short` with the number that was tuned for each task, and `--family` "
        "plays only `ops`, `imaging` or `field`.",
    )


def _keywords() -> Iterator[Section]:
    for heading, keywords in described_keywords().items():
        entries = {
            keyword.name: [keyword.meaning, f"Default: {keyword.values}."] for keyword in keywords
        }
        yield Section(heading, entries)


SECTIONS: dict[Topic, Callable[[], Iterator[Section]]] = {
    "ids": _ids,
    "policies": _policies,
    "suites": _suites,
    "keywords": _keywords,
}


def _as_text(section: Section, in_full: bool) -> str:
    width = max(min(shutil.get_terminal_size().columns, _WIDEST), _NARROWEST)
    margin = max(map(len, section.entries)) + 4

    def fill(text: str, first: str = "", indent: int = 0) -> str:
        return textwrap.fill(
            text.replace("`", ""),
            width,
            initial_indent=first.ljust(indent),
            subsequent_indent=" " * indent,
            break_on_hyphens=False,
            break_long_words=False,
        )

    lines = [fill(f"{section.heading}. {section.note}")]
    for name, (meaning, *details) in section.entries.items():
        lines.append(fill(meaning, f"  {name}", margin))
        if in_full:
            lines += [fill(detail, "", margin) for detail in details]
    return "\n".join(lines)
