"""Run the built-in line-up on a suite, and write the tables of its page in docs/.

python benchmarks/results/suite.py challenge [--jobs 2] [--stock-ppo MODEL.zip]
"""

import argparse
import re
import time
from pathlib import Path

from baselines import evaluate_suite
from baselines.evaluation import suite_tables
from baselines.evaluation.references import write_references
from baselines.evaluation.suite_runs import BOUND_LINE_UP, LINE_UP, measure_references
from baselines.evaluation.suites import SUITES

DOCS = Path(__file__).parents[2] / "docs"
PAGES = {
    "standard": DOCS / "background/standard-suite.md",
    "challenge": DOCS / "background/leaderboard.md",
}


def markdown(table):
    rows = [table.header, ["---", *["--:"] * (len(table.header) - 1)]]
    rows += [[f"`{name}`", *cells] for name, *cells in table.rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def notes(table):
    """The reasons for skips are left to the command."""
    lines = [line for line in table.note.splitlines() if " skipped " not in line]
    return "".join(f"\n- {line}".replace("- * ", "- \\* ") for line in lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--references", action="store_true", help="first store new references")
    parser.add_argument("--stock-ppo", help="the zip that docs/tutorials/learning.md trains")
    parser.add_argument("--journal", help="save episodes here as they finish, and resume from it")
    parser.add_argument("--jobs", type=int, default=1)
    arguments, began = parser.parse_args(), time.monotonic()
    suite, page = SUITES[arguments.suite], PAGES[arguments.suite]
    running = {"journal": arguments.journal, "jobs": arguments.jobs, "progress": True}
    if arguments.references:
        write_references(suite, measure_references(suite, **running))
    policies = {name: name for name in (BOUND_LINE_UP if suite.against_bounds else LINE_UP)}
    policies |= {"stock PPO": arguments.stock_ppo} if arguments.stock_ppo else {}
    results = evaluate_suite(policies, suite, **running)

    text = page.read_text(encoding="utf-8")
    for make in (suite_tables.leaderboard, suite_tables.by_task, suite_tables.tasks):
        table, name = make(results), make.__name__
        table.print()
        before, _, after = re.split(rf"<!-- /?{name} -->", text)
        text = (
            f"{before}<!-- {name} -->\n{markdown(table)}\n{notes(table)}\n<!-- /{name} -->{after}"
        )
    page.write_text(text, encoding="utf-8")
    print(f"Wrote {page}, in {time.monotonic() - began:.0f} s.")


if __name__ == "__main__":
    main()
