"""The code in the README, the docs and the examples runs, and what they list is complete."""

import re
import runpy
import shlex

import pytest
from support import ROOT

from baselines.cli.commands import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SHORT_RUNS = {"graph_ppo.py": ["1"], "plan_by_rollouts.py": ["1"]}  # the examples' arguments


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def skip_without_torch(code):
    if "import torch" in code:
        pytest.importorskip("torch")
    if "stable_baselines3" in code or "sb3_contrib" in code:
        pytest.importorskip("sb3_contrib")
    for word, module in (("import minari", "minari"), ("parallel_env(", "pettingzoo")):
        if word in code:
            pytest.importorskip(module)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code in blocks(page, "python"):
        skip_without_torch(code)
        exec(compile(code, page.name, "exec"), namespace)


@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name
)
def test_examples_run(script, tmp_path, monkeypatch, capsys):
    skip_without_torch(script.read_text())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(script), *SHORT_RUNS.get(script.name, [])])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def test_documented_commands_parse():
    lines = [
        line
        for page in PAGES
        for block in blocks(page, "sh")
        for line in block.replace("\\\n", "").splitlines()
    ]
    commands = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("satselect ")
    ]
    used = {app.parse_args(words, exit_on_error=False)[0].__name__ for words in commands}
    assert used == {"bench", "passes", "plan", "render", "reproduce", "train", "verify"}


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
