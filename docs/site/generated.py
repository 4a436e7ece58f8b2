"""The parts of the reference that come from the code.

A page marks each with `<!-- generated: NAME -->` and `<!-- /generated -->`. What stands between the
two is for those who read the Markdown, and the site shows the generated text in its place.
The table of keywords is worth reading there too, so running this file writes it into its page.
"""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

from baselines.cli.commands import app as satselect
from baselines.cli.listing import SECTIONS
from satenv.agile import SatSelectAgileEnv
from satenv.env import SatSelectEnv
from satenv.scenario import described_keywords

MODULES = [
    "satenv", "baselines", "baselines.bounds", "baselines.objectives", "baselines.learning",
    "baselines.tasks",
]  # fmt: skip
# The classes that users are given but do not build, by the page that shows them.
RETURNED = {
    "satenv": [
        "satenv.env.SatSelectEnv",
        "satenv.vector.SatSelectVectorEnv",
        "satenv.agile.env.SatSelectAgileEnv",
        "satenv.agile.preview.Opportunities",
        "satenv.agile.preview.Preview",
        "satenv.engine.outlook.Outlook",
        "satenv.engine.outlook.Supply",
        "satenv.tasks.imaging.order_book.OrderBook",
        "satenv.tasks.field.outlook.FieldOutlook",
        "satenv.tasks.field.model.FieldModel",
    ],
    "baselines": ["baselines.planning.missions.Plan"],
    "baselines.bounds": ["baselines.bounds.certificates.Certificate"],
}
MEMBERS = {
    "SatSelectEnv": (
        "problem scene targets time positions_km flat_observation features action_masks outlook "
        "fork"
    ),
    "SatSelectAgileEnv": "features opportunities preview schedule action_masks fork",
    "SatSelectVectorEnv": "get_attr call set_attr",
    "Outlook": "passes",
    "FieldModel": "save",
    "Plan": "save",
    "BoundCheck": "totals",
    "Results": "summary to_json to_csv from_json",
    "SuiteResults": "summary to_json to_csv from_json",
    "Policy": "predict",
}


def environment() -> str:
    """The docstring, up to the ids and the keywords, which have pages of their own."""
    return _with_code_blocks(SatSelectEnv.__doc__.partition("\n## Ids")[0])


def agile() -> str:
    """The docstring, from its first section on."""
    _, heading, rest = inspect.getdoc(SatSelectAgileEnv).partition("## ")
    return heading + rest


def _with_code_blocks(text: str) -> str:
    return re.sub(
        r"^>>> .*?(?=\n\n)", r"```pycon\n\g<0>\n```", text, flags=re.MULTILINE | re.DOTALL
    )


def keywords() -> str:
    parts = []
    for heading, entries in described_keywords().items():
        rows = [(f"`{one.name}`", one.values, one.meaning) for one in entries]
        parts += [f"## {heading}", _table(("Keyword", "Default", "Meaning"), rows)]
    return "\n\n".join(parts)


def names() -> str:
    lines = []
    for topic in ("ids", "policies", "suites"):
        for heading, entries, note in SECTIONS[topic]():
            lines += [f"## {heading}", "", note, ""]
            for name, (meaning, *details) in entries.items():
                lines += [f"- **`{name}`**: {meaning}", *(f"  - {one}" for one in details)]
    return "\n".join(lines)


def commands() -> str:
    parts = []
    for name in (name for name in satselect if not name.startswith("-")):
        command = satselect[name]
        about = inspect.getdoc(command.default_command).partition("\nParameters\n")[0]
        arguments = command.assemble_argument_collection(parse_docstring=True)
        rows = [(f"`{one.name}`", _default(one), _meaning(one)) for one in arguments]
        parts += [f"## satselect {name}", about, _table(("Argument", "Default", "Meaning"), rows)]
    return "\n\n".join(parts)


def api() -> str:
    pages = "\n".join(f"api/{module}" for module in MODULES)
    return f"```{{toctree}}\n:maxdepth: 2\n\n{pages}\n```"


PARTS = {part.__name__: part for part in (environment, agile, keywords, names, commands, api)}


def filled(page: str) -> str:
    """A page's text with its marked parts generated."""
    marked = r"(<!-- generated: (\w+) -->).*?(?=<!-- /generated -->)"
    return re.sub(marked, lambda one: f"{one[1]}\n\n{PARTS[one[2]]()}\n\n", page, flags=re.DOTALL)


def _default(argument) -> str:
    default = argument.field_info.default
    if argument.required:
        return "required"
    return "" if default is None or default is False else f"`{default}`"


def _meaning(argument) -> str:
    choices = ", ".join(f"`{choice}`" for choice in argument.get_choices() or ())
    return argument.parameter.help + (f" The choices are {choices}." if choices else "")


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(' '.join(cell.split()) for cell in row)} |" for row in lines)


def _api_page(name: str) -> str:
    module = importlib.import_module(name)
    lines = [
        name,
        "=" * len(name),
        "",
        inspect.getdoc(module).partition("\n\nThe interface")[0],
        "",
    ]
    own = [one for one in module.__all__ if not inspect.ismodule(getattr(module, one))]
    for path in [*(f"{name}.{one}" for one in own), *RETURNED.get(name, ())]:
        thing = pkgutil.resolve_name(path)
        lines.append(f".. auto{'class' if inspect.isclass(thing) else 'function'}:: {path}")
        lines.append("")
        for member in MEMBERS.get(thing.__name__, "").split():
            kind = "method" if callable(getattr(thing, member)) else "property"
            lines += [f"   .. auto{kind}:: {member}", ""]
    return "\n".join(lines)


def _write_api_pages(app) -> None:
    folder = Path(app.srcdir, "reference", "api")
    folder.mkdir(exist_ok=True)
    for name in MODULES:
        (folder / f"{name}.rst").write_text(_api_page(name), encoding="utf-8")


def _fill(app, page, source) -> None:
    source[0] = filled(source[0])


def _refer_to_the_pages(app, what, name, thing, options, lines) -> None:
    """The environment's long docstring is shown on pages of its own."""
    if thing is SatSelectEnv:
        lines[:] = [
            "This is `env.unwrapped`. :doc:`/reference/environments` and "
            ":doc:`/reference/keywords` describe how it behaves, and these are its further "
            "attributes.",
            "",
        ]


def setup(app) -> None:
    app.connect("builder-inited", _write_api_pages)
    app.connect("source-read", _fill)
    app.connect("autodoc-process-docstring", _refer_to_the_pages, priority=100)


if __name__ == "__main__":
    path = Path(__file__).parent.parent / "reference" / "keywords.md"
    path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")
