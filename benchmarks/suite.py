"""Run the built-in line-up on the standard suite, and write the tables of docs/suite.md."""

import argparse
import re
import time
from pathlib import Path

from baselines import evaluate_suite
from baselines.evaluation.references import write_references
from baselines.evaluation.suite_runs import measure_references
from baselines.evaluation.suites import STANDARD
from baselines.output import suite_tables

PAGE = Path(__file__).parent.parent / "docs" / "suite.md"


def markdown(table):
    rows = [table.header, ["---", *["--:"] * (len(table.header) - 1)]]
    rows += [[f"`{name}`", *cells] for name, *cells in table.rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def notes(table):
    return "\n".join(f"- {line}" for line in table.note.splitlines())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--references", action="store_true", help="first store new references")
    parser.add_argument("--journal", help="save episodes here as they finish, and resume from it")
    arguments = parser.parse_args()
    running = {"journal": arguments.journal, "progress": True}
    if arguments.references:
        write_references(STANDARD, measure_references(STANDARD, **running))
    results = evaluate_suite(**running)

    text = PAGE.read_text(encoding="utf-8")
    for make in (suite_tables.leaderboard, suite_tables.by_task, suite_tables.tasks):
        table, name = make(results), make.__name__
        table.print()
        before, _, after = re.split(rf"<!-- /?{name} -->", text)
        block = f"<!-- {name} -->\n{markdown(table)}\n\n{notes(table)}\n<!-- /{name} -->"
        text = before + block + after
    PAGE.write_text(text, encoding="utf-8")
    print(f"Wrote {PAGE}, in {time.process_time():.0f} s of CPU time.")


if __name__ == "__main__":
    main()
