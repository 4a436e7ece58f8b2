import csv
import shlex
import signal
import subprocess
import sys
import typing

import pytest
from cyclopts import CycloptsError
from support import IDS

from baselines import Results
from baselines.cli import commands, main
from baselines.cli.settings import parse_settings
from baselines.output.report.command import bench_command


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    return main(shlex.split(command))


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("env_id", IDS)
def test_the_default_line_up_runs_with_checks(env_id, capsys):
    assert run(f"bench --env {env_id} --episodes 2 --set horizon=2 --check") == 0
    printed = capsys.readouterr().out
    assert all(
        word in printed
        for word in ("ppo", "greedy", "95% interval", "evaluations", "certified ratio")
    )


def test_the_reproducing_command_reproduces(tmp_path):
    runs = "--policy mrg:9 --policy topk --episodes 2 --seed 3"
    settings = (
        "--set budget=5,9 --set horizon=2 --set targets=[[1,2],[30,4]] --set instruments=mixed"
    )
    assert run(f"bench {runs} {settings} --json a.json --csv a.csv") == 0
    first = Results.from_json("a.json")
    assert run(bench_command(first).removeprefix("satselect") + " --json b.json") == 0
    assert Results.from_json("b.json").episodes == first.episodes
    assert len(first.episodes) == 8
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.json", "b.json"]


@pytest.mark.parametrize(
    ("settings", "keywords", "sweep"),
    [
        (
            ["budget=.5", "terminate_at_horizon=True"],
            {"budget": 0.5, "terminate_at_horizon": True},
            {},
        ),
        (["budget=[1,2]", "budget=3"], {}, {"budget": [1, 2, 3]}),
        (
            ["constellation=[a.tle, b.tle]", "name_filter=1,2"],
            {"constellation": ["a.tle", "b.tle"], "name_filter": "1,2"},
            {},
        ),
        (["constellation=60:4/2/1,a.tle"], {}, {"constellation": ["60:4/2/1", "a.tle"]}),
        (
            ["region=-10,35,30,60", "target_columns.latitude=Y"],
            {"region": [-10, 35, 30, 60], "target_columns": {"latitude": "Y"}},
            {},
        ),
    ],
)
def test_settings(settings, keywords, sweep):
    assert parse_settings(settings) == (keywords, sweep)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("bench --set budget=-1", "budget=-1"),
        ("bench --set budgit=1", "Did you mean 'budget'"),
        ("bench --set horizon=1.7", "horizon=1.7"),
        ("bench --set targets=1.7", "1.7"),
        ("bench --set budget", "keyword=value"),
        ("bench --set budget=[]", "at least one value"),
        ("bench --set seed=1", "Unknown keyword"),
        ("bench --policy drg", "Use mrg"),
        ("bench --episodes many", "episodes"),
        ("bench --json absent/a.json", "cannot be written"),
        ("bench --from absent.json", "absent.json"),
        ("bnech", "bench"),
        ("plan --out a.xlsx", ".csv or .json"),
        ("plan --out a.csv --set budget=1,2", "only bench"),
        ("render --out a.jpg", ".png or .gif"),
        ("render --out a.png --step 101", "1 to 100"),
        ("train --steps 0", "steps=0"),
    ],
)
def test_bad_input_is_one_or_two_lines(command, message, capsys, tmp_path):
    assert run(command) == 2
    error = capsys.readouterr().err
    assert message in error
    assert error.count("\n") <= 2
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["bench", "plan", "render", "train", "reproduce"])
def test_no_whole_number_is_rounded(name, capsys):
    hints = typing.get_type_hints(getattr(commands, name))
    flags = [key for key, hint in hints.items() if hint in (int, int | None)]
    assert flags
    for flag in flags:
        words = [name, f"--{flag.replace('_', '-')}"]
        rest = [] if name == "bench" else ["--out", "a.png"]
        for text in ("1.7", "1e-1", "nan", "1e999"):
            with pytest.raises(CycloptsError):  # so that nothing runs if the number is taken
                commands.app.parse_args([*words, text, *rest], exit_on_error=False)
        capsys.readouterr()
        assert main([*words, "1.7", *rest]) == 2
        error = capsys.readouterr().err
        assert words[1] in error
        assert "not a whole number" in error
        for text in ("20", "020", "20.0", "2e1"):
            assert commands.app.parse_args([*words, text, *rest])[1].arguments[flag] == 20


def test_an_interruption_that_a_library_disguises_is_still_one(monkeypatch, capsys):
    def importing(*arguments, **keywords):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:
            raise ImportError("initialization failed") from error

    monkeypatch.setattr("baselines.cli.sweep.evaluate", importing)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run("bench") == 130
    finally:
        signal.signal(signal.SIGINT, before)
    assert capsys.readouterr().err == "interrupted\n"


def test_the_help_lists_the_registered_ids():
    script = (
        "from satenv.tasks import PRESETS; PRESETS['Added-v0'] = {'objective': 'mse'}\n"
        "from baselines.cli import main; main(['plan', '--help'])"
    )
    shown = subprocess.check_output([sys.executable, "-c", script], encoding="utf-8")
    assert [name for name in (*IDS, "Added-v0") if name not in shown] == []


@pytest.mark.slow
def test_the_process_exits_with_the_status():
    result = subprocess.run(
        [sys.executable, "-m", "baselines", "bench", "--env", "x"], capture_output=True, text=True
    )
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith("error: Unknown environment")
