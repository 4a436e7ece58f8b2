"""Run the built-in line-up on a suite, and write the tables of its page in docs/.

python benchmarks/results/suite.py challenge [--jobs 2]

For `challenge`, it also stores the scores that the tables of one family add.
"""

import argparse
import time

from pages import DOCS, write_tables

from baselines import evaluate_suite
from baselines.documents import write_document
from baselines.evaluation import suite_tables
from baselines.evaluation.references import write_references
from baselines.evaluation.suite_runs import measure_references
from baselines.evaluation.suites import SUITES

PAGES = {
    "standard": DOCS / "background/standard-suite.md",
    "challenge": DOCS / "background/leaderboard.md",
    "agile": DOCS / "background/agile-results.md",
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--references", action="store_true", help="first store new references")
    parser.add_argument("--journal", help="save episodes here as they finish, and resume from it")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()

    began = time.monotonic()
    suite = SUITES[arguments.suite]
    running = {"journal": arguments.journal, "jobs": arguments.jobs, "progress": True}
    if arguments.references:
        write_references(suite, measure_references(suite, **running))
    results = evaluate_suite(suite=suite, **running)
    if suite.stored_scores is not None:
        write_document(suite.stored_scores, "suite-results", vars(results), indent=None)

    makers = suite_tables.leaderboard, suite_tables.by_task, suite_tables.tasks
    write_tables(PAGES[suite.name], {make.__name__: make(results) for make in makers})
    print(f"Wrote {PAGES[suite.name]}, in {time.monotonic() - began:.0f} s.")


if __name__ == "__main__":
    main()
