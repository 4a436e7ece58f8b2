"""The parts of a self-contained page. All text is escaped, and every picture is embedded."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

from baselines.output.tables import TextTable
from baselines.writing import atomic_write
from satenv.errors import require_extra
from satenv.inputs import FilePath

_TIME = re.compile(r"(\d{4}-\d\d-\d\d)(T[\d:.]+Z)")  # a line may break only between the two
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def require_plotting() -> None:
    require_extra("plot", "The report", "matplotlib", "cartopy")


def write_page(title: str, parts: Iterable[str], path: FilePath) -> None:
    """`title` is plain text, and `parts` are HTML."""
    style = (Path(__file__).parent / "report" / "style.css").read_text(encoding="utf-8")
    with atomic_write(path) as file:
        file.write(
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            f"<title>satenv: {escape(title)}</title>\n<style>\n{style}</style>\n"
        )
        file.write("\n".join([*parts, "</html>\n"]))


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
    lines = [f"<h2>{escape(table.title)}</h2>", '<div class="scroll"><table><thead><tr>']
    header = [name.replace("_", " ") if labelled else name for name in table.header]
    lines += [*(f'<th scope="col">{escape(name)}</th>' for name in header), "</tr></thead>"]
    labels = [f' data-label="{escape(name)}"' * labelled for name in header]
    for row in table.rows:
        name, *cells = (_TIME.sub(r"<time>\1</time><wbr><time>\2</time>", escape(x)) for x in row)
        figures = "".join(f"<td{x}>{cell}</td>" for x, cell in zip(labels[1:], cells, strict=True))
        lines.append(f'<tr><th scope="row"{labels[0]}>{name}</th>{figures}</tr>')
    return "\n".join([*lines, "</table></div>", f'<p class="note">{escape(table.note)}</p>'])


def svg(chart: Any) -> str:
    """A matplotlib figure, in base 64."""
    buffer = io.BytesIO()
    chart.savefig(buffer, format="svg", metadata={"Date": None})
    return base64.b64encode(buffer.getvalue()).decode()


def figure(caption: str, image_type: str, encoded: str) -> str:
    image = f'<img alt="{escape(caption)}" src="data:image/{image_type};base64,{escape(encoded)}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>\n"
