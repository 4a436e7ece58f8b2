"""`satselect bench --suite`, and `--from` with a suite's results."""

from pathlib import Path
from typing import Any

from baselines.cli.settings import parse_settings
from baselines.evaluation.journal import discard_journal
from baselines.evaluation.suite_results import SuiteResults
from baselines.evaluation.suite_runs import LINE_UP, VIEW_KEYWORDS, evaluate_suite
from baselines.evaluation.suites import suite_of
from baselines.output import suite_tables
from baselines.output.suite_page import write_suite_report
from satenv import InputError


def refuse_changes(given: dict[str, bool]) -> None:
    """`given` says of each flag that a suite has no use for whether it was given."""
    if flags := [flag for flag, is_given in given.items() if is_given]:
        raise InputError(
            f"--suite plays fixed episodes, with no checks. Leave out {', '.join(flags)}."
        )


def view_settings(settings: list[str]) -> dict[str, Any]:
    keywords, sweep = parse_settings(settings)
    for name in [*sweep, *(name for name in keywords if name not in VIEW_KEYWORDS)]:
        raise InputError(
            f"--suite plays fixed episodes. Leave out --set {name}, or give one value for one of "
            f"{', '.join(VIEW_KEYWORDS)}."
        )
    return keywords


def bench_suite(
    suite: str | None,
    policies: list[str] | None,
    *,
    saved: Path | None,
    json: Path | None,
    csv: Path | None,
    report: Path | None,
    journal: Path | None,
    **running: Any,
) -> None:
    if saved:
        results = SuiteResults.from_json(saved)
        if suite not in (None, results.suite):
            raise InputError(f"{saved} holds the suite {results.suite!r}. Leave out --suite.")
    else:
        results = evaluate_suite(
            policies or LINE_UP, suite_of(suite or ""), journal=journal, progress=True, **running
        )
    if json:
        results.to_json(json)
    if csv:
        results.to_csv(csv)
    if report:
        write_suite_report(results, report)
    if journal and not saved:
        played = {(e["task"], e["played_by"], e["seed"]) for e in results.episodes}
        discard_journal(journal, len(played))
    suite_tables.leaderboard(results).print()
    suite_tables.by_task(results).print()
    if results.against_bounds:
        suite_tables.tasks(results).print()
