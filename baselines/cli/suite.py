"""`satselect bench --suite`, and `--from` with a suite's results."""

from pathlib import Path
from typing import Any

from baselines.claims import claim_files
from baselines.cli.outputs import Outputs
from baselines.cli.policies import parse_policies
from baselines.cli.settings import parse_settings
from baselines.evaluation import suite_tables
from baselines.evaluation.journal import discard_journal
from baselines.evaluation.suite_results import SuiteResults
from baselines.evaluation.suite_runs import LINE_UP, VIEW_KEYWORDS, evaluate_suite
from satenv import InputError


def run_suite(
    suite: str,
    flags: list[str] | None,
    settings: list[str],
    outputs: Outputs,
    **run_options: Any,
) -> None:
    """`run_options` are arguments of `evaluate_suite`."""
    view = _view_keywords(settings)
    policies = parse_policies(flags) if flags else LINE_UP
    journal = outputs.journal()
    with claim_files(outputs.paths):
        results = evaluate_suite(
            policies, suite, journal=journal, progress=True, **run_options, **view
        )
        outputs.write(results)
        if journal:
            played = {
                (episode["task"], episode["played_by"], episode.get("run"), episode["seed"])
                for episode in results.episodes
            }
            discard_journal(journal, len(played))
    _print_tables(results)


def show_saved_suite(saved: Path, suite: str | None, outputs: Outputs) -> None:
    with claim_files(outputs.paths):
        results = SuiteResults.from_json(saved)
        if suite not in (None, results.suite):
            raise InputError(f"{saved} holds the suite {results.suite!r}. Leave out --suite.")
        outputs.write(results)
    _print_tables(results)


def _view_keywords(settings: list[str]) -> dict[str, Any]:
    keywords, sweep = parse_settings(settings)
    refused = [*sweep, *(name for name in keywords if name not in VIEW_KEYWORDS)]
    if refused:
        raise InputError(
            f"--suite plays fixed episodes. Leave out --set {refused[0]}, or give one value for "
            f"one of {', '.join(VIEW_KEYWORDS)}."
        )
    return keywords


def _print_tables(results: SuiteResults) -> None:
    for table in suite_tables.tables_of(results):
        table.print()
