"""The parts of a self-contained page. All text is escaped, and every picture is embedded."""

from __future__ import annotations

import base64
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from baselines.evaluation.tables import TextTable
from baselines.writing import atomic_write
from satenv.errors import require_extra
from satenv.inputs import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TIME = re.compile(r"(\d{4}-\d\d-\d\d)(T[\d:.]+Z)")  # a line may break only between the two
_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def require_plotting() -> None:
    require_extra("plot", "The report", "matplotlib", "cartopy")


def write_page(title: str, parts: Iterable[str], path: FilePath) -> None:
    """`title` is plain text, and `parts` are HTML."""
    style = (Path(__file__).parent / "report" / "style.css").read_text(encoding="utf-8")
    with atomic_write(path) as file:
        file.write(
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_SECURITY_POLICY}">\n'
            f"<title>satenv: {escape(title)}</title>\n<style>\n{style}</style>\n"
        )
        file.write("\n".join([*parts, "</html>\n"]))


def heading(title: str, versions: Mapping[str, str]) -> list[str]:
    """A report's title, over the versions that gave its results."""
    listed = ", ".join(f"{name} {version}" for name, version in versions.items())
    return [f"<h1>{escape(title)}</h1>", note(listed)]


def note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def reproduction(command: str) -> list[str]:
    return ["<h2>To reproduce</h2>", f"<pre>{escape(command)}</pre>"]


@contextmanager
def plain_text() -> Iterator[None]:
    """Charts made and saved within this keep their text as text, and read none as mathematics."""
    import matplotlib

    # The browser sets the charts' text, so a glyph that matplotlib lacks does no harm.
    with (
        matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        yield


def table(table: TextTable, labelled: bool = False) -> str:
    """A `labelled` table's cells know their columns, so that a narrow page can stack them."""
    header = [name.replace("_", " ") if labelled else name for name in table.header]
    attributes = [f' data-label="{escape(name)}"' if labelled else "" for name in header]
    lines = [
        f"<h2>{escape(table.title)}</h2>",
        '<div class="scroll"><table><thead><tr>',
        *(f'<th scope="col">{escape(name)}</th>' for name in header),
        "</tr></thead>",
        *(_row(cells, attributes) for cells in table.rows),
        "</table></div>",
        note(table.note),
    ]
    return "\n".join(lines)


def _row(cells: list[str], attributes: list[str]) -> str:
    elements = [f'<th scope="row"{attributes[0]}>{_cell(cells[0])}</th>']
    for text, attribute in zip(cells[1:], attributes[1:], strict=True):
        elements.append(f"<td{attribute}>{_cell(text)}</td>")
    return f"<tr>{''.join(elements)}</tr>"


def _cell(text: str) -> str:
    return _TIME.sub(r"<time>\1</time><wbr><time>\2</time>", escape(text))


def svg(chart: Figure) -> str:
    """A matplotlib figure, in base 64."""
    buffer = io.BytesIO()
    chart.savefig(buffer, format="svg", metadata={"Date": None})
    return base64.b64encode(buffer.getvalue()).decode()


def figure(caption: str, image_type: str, encoded: str) -> str:
    image = f'<img alt="{escape(caption)}" src="data:image/{image_type};base64,{escape(encoded)}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>\n"
