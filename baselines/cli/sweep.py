"""`satselect bench` on one id, and `--from` with its results."""

import contextlib
from pathlib import Path
from typing import Any

from baselines.claims import claim_files
from baselines.cli.compiling import compiling_side_by_side
from baselines.cli.outputs import Outputs
from baselines.cli.policies import parse_policies
from baselines.cli.settings import parse_settings
from baselines.evaluation import tables
from baselines.evaluation.journal import discard_journal
from baselines.evaluation.policy_names import line_up
from baselines.evaluation.results import Results
from baselines.evaluation.runs import runs_of
from baselines.evaluation.sweeps import evaluate, grid_of, unswept
from baselines.output.report.page import map_of
from baselines.writing import protect_inputs
from satenv.scenario import make_scenario


def run_sweep(
    env: str, flags: list[str] | None, settings: list[str], outputs: Outputs, **run_options: Any
) -> None:
    """`run_options` are arguments of `evaluate`."""
    journal = outputs.journal()
    with claim_files(outputs.paths):
        keywords, sweep = parse_settings(settings)
        scenarios = [make_scenario(env, keywords | setting) for setting in grid_of({}, sweep)]
        protect_inputs(outputs.paths, scenarios)
        policies = parse_policies(flags or line_up(scenarios))
        names = [run for policy in policies.values() for _, run in runs_of(policy)]
        with contextlib.ExitStack() as stack:
            if run_options["jobs"] == 1 and run_options["scheduler"] is None:
                check = bool(run_options["check"])
                stack.enter_context(compiling_side_by_side(scenarios[0], names, check))
            results = evaluate(
                env,
                policies,
                sweep=sweep,
                journal=journal,
                progress=True,
                **run_options,
                **unswept(keywords),
            )
        if outputs.report:
            results.picture = map_of(results)
        outputs.write(results)
        if journal:
            discard_journal(journal, len(results.episodes))
    _print_tables(results)


def show_saved_sweep(saved: Path, outputs: Outputs) -> None:
    with claim_files(outputs.paths):
        results = Results.from_json(saved)
        outputs.write(results)
    _print_tables(results)


def _print_tables(results: Results) -> None:
    for table in tables.tables_of(results):
        table.print()
