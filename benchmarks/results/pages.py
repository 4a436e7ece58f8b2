"""Tables that a script writes into a page of the docs, between two comments with their name."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def markdown(table):
    rows = [table.header, ["---", *["--:"] * (len(table.header) - 1)]]
    rows += [[f"`{name}`", *cells] for name, *cells in table.rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def notes(table):
    """The reasons for skips are left to the command."""
    lines = [line for line in table.note.splitlines() if " skipped " not in line]
    return "".join(f"\n- {line}".replace("- * ", "- \\* ") for line in lines)


def write_tables(page, tables):
    text = page.read_text(encoding="utf-8")
    for name, table in tables.items():
        table.print()
        before, _, after = re.split(rf"<!-- /?{name} -->", text)
        between = f"{markdown(table)}\n{notes(table)}"
        text = f"{before}<!-- {name} -->\n{between}\n<!-- /{name} -->{after}"
    page.write_text(text, encoding="utf-8")
