"""The code in the README, the docs and the examples runs, and prints what they say."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from support import ROOT

from baselines.cli import main
from baselines.cli.commands import app

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SHORT_RUNS = {"plan_by_rollouts.py": ["1"]}  # the examples' arguments
SHORT_TRAINING = {
    "learn(49_000)": "learn(1)",
    "learn(samples,": "learn(1,",
    "learn(60_000,": "learn(1,",
    "rounds=8": "rounds=1",
    "episodes=3, seed=500_000": "episodes=1, seed=500_000, horizon=3",
}
# A block of code, with the name that it is to be saved under, and the block of what it prints.
BLOCK = re.compile(
    r"(?:`(?P<file>[\w.]+)`:\n\n)?^```(?P<language>\w+)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
NUMBER = r"\d+(?:\.\d+)?"


def blocks(page, *languages):
    found = BLOCK.finditer(page.read_text(encoding="utf-8"))
    return [block for block in found if block["language"] in languages]


def commands(block):
    lines = block["code"].replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("satselect ")]


def skip_without_extras(code):
    if "import torch" in code:
        pytest.importorskip("torch")
    if "stable_baselines3" in code or "sb3_contrib" in code:
        pytest.importorskip("sb3_contrib")
    for word, module in (("import minari", "minari"), ("parallel_env(", "pettingzoo")):
        if word in code:
            pytest.importorskip(module)


def assert_prints(printed, shown):
    """The lines agree in order, their numbers within 5%, since the weather is chaotic.

    Dots stand for lines that are left out. A trained agent's line need only be there, as the
    training is cut short here.
    """

    def parts(line):
        words = re.sub(NUMBER, "#", " ".join(line.split()))
        return words, [] if "trained" in words else [float(x) for x in re.findall(NUMBER, line)]

    def arranged(text):
        return sorted(text.splitlines(), key=lambda line: "trained" in line)

    lines = map(parts, arranged(printed))
    for words, numbers in (parts(line) for line in arranged(shown) if line != "..."):
        assert (words, pytest.approx(numbers, rel=0.05)) in lines, f"{words}\n{printed}"
    assert "..." in shown or len(printed.splitlines()) == len(shown.splitlines())


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") or page.parent.name == "tutorials"],
    ids=lambda page: page.name,
)
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in blocks(page, "python", "sh", "text", "toml"):
        if block["file"]:
            Path(block["file"]).write_text(block["code"], encoding="utf-8")
        if block["language"] == "python":
            skip_without_extras(block["code"])
            code = block["code"]
            for full, short in SHORT_TRAINING.items():
                code = code.replace(full, short)
            exec(compile(code, page.name, "exec"), namespace)
        elif page.parent.name == "tutorials":
            assert not any(main(words) for words in commands(block))
        printed = capsys.readouterr().out
        if block["output"]:
            assert_prints(printed, block["output"])


@pytest.mark.parametrize("shown", ["a 1.1\nb 2", "b 2\na 1", "a 1", "...\nc 2"])
def test_a_wrong_output_is_noticed(shown):
    assert_prints("a 1\nb 2", "...\nb 2.01")
    with pytest.raises(AssertionError):
        assert_prints("a 1\nb 2", shown)


@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name
)
def test_examples_run(script, tmp_path, monkeypatch, capsys):
    skip_without_extras(script.read_text())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(script), *SHORT_RUNS.get(script.name, [])])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def test_every_command_is_shown_and_parses():
    shown = [words for page in PAGES for block in blocks(page, "sh") for words in commands(block)]
    for words in shown:
        app.parse_args(words, exit_on_error=False)
    assert {words[0] for words in shown} == {name for name in app if not name.startswith("-")}


def test_links_lead_somewhere():
    """`make docs` checks the anchors too, but not the README."""
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_pages_that_the_code_names_exist():
    sources = [
        path
        for name in ("satenv", "baselines", "benchmarks")
        for path in (ROOT / name).rglob("*.py")
    ]
    named = {
        name for path in sources for name in re.findall(r"docs/\S+\.md", path.read_text("utf-8"))
    }
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_table_of_keywords_is_that_of_the_code():
    script = ROOT / "docs" / "site" / "generated.py"
    page = (ROOT / "docs" / "reference" / "keywords.md").read_text(encoding="utf-8")
    assert runpy.run_path(str(script))["filled"](page) == page, f"Run python {script}"
