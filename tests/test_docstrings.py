"""Each public name documents its arguments and its result, and has an example that runs."""

import doctest
import importlib
import inspect
import pkgutil
import re

import pytest
from support import IDS, started

from baselines.cli.commands import app
from satenv.env import SatSelectEnv
from satenv.scenario.keywords import all_fields

MODULES = [
    "satenv", "satenv.env", "satenv.vector", "baselines", "baselines.bounds",
    "baselines.objectives", "baselines.learning", "baselines.tasks",
]  # fmt: skip
PUBLIC = [
    f"{module}:{name}"
    for module in MODULES
    for name in importlib.import_module(module).__all__
    if f"{module}.{name}" not in MODULES
]
METHODS = [
    "satenv.env:SatSelectEnv.fork",
    "satenv.env:SatSelectEnv.outlook",
    "satenv.agile:SatSelectAgileEnv.fork",
    "satenv.agile:SatSelectAgileEnv.hindsight",
    "satenv.agile:Opportunities",
    "satenv.agile:Preview",
    "baselines:MRG.predict",
    "baselines:BoundCheck.totals",
    *(
        f"baselines:{kind}.{method}"
        for kind in ("Results", "SuiteResults")
        for method in ("to_json", "to_csv", "from_json")
    ),
]
NEEDS = {"baselines.learning": "sb3_contrib", "parallel_env": "pettingzoo", "fit_field": "xarray"}


def found(path):
    for word, module in NEEDS.items():
        if word in path:
            pytest.importorskip(module)
    return pkgutil.resolve_name(path)


def entries(text, heading):
    section = re.search(rf"^{heading}:\n((?:    .*\n?)+)", text, re.MULTILINE)
    return re.findall(r"^    \**(\w+): \S", section[1], re.MULTILINE) if section else []


@pytest.mark.parametrize("path", [one for one in PUBLIC if "SatSelectEnv" not in one] + METHODS)
def test_arguments_and_results_are_documented(path):
    thing = found(path)
    text = inspect.cleandoc(thing.__doc__)
    is_exception = inspect.isclass(thing) and issubclass(thing, Exception)
    signature = inspect.Signature() if is_exception else inspect.signature(thing)
    arguments = [name for name in signature.parameters if name != "self"]
    assert entries(text, "Args") + entries(text, "Attributes") == arguments
    # help() spells out an alias such as ArrayLike, unless its module postpones annotations.
    assert not re.search(r"numpy\.(_|ndarray)|collections\.abc", str(signature))
    if not inspect.isclass(thing):
        assert ("\nReturns:\n" in text) == (signature.return_annotation not in (None, "None"))


@pytest.mark.parametrize("path", [*PUBLIC, METHODS[0], "satenv.agile:SatSelectAgileEnv"])
def test_the_example_runs_by_itself(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(found(path).__doc__, {}, path, None, 0)
    assert any(example.want for example in test.examples)
    assert not any(example.options for example in test.examples)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(test, out=report.append).failed, "".join(report)


def test_the_environment_describes_every_id_keyword_observation_and_info():
    envs = [started(env_id, observe_visibility=True, budget=5, total_budget=9) for env_id in IDS]
    names = [*IDS, *all_fields(), "scenario"]
    names += [name for env in envs for name in (*env.observation, *env.info_names)]
    items = " ".join(re.findall(r"^- ((?:`[^`]+`(?:, )?)+)", SatSelectEnv.__doc__, re.MULTILINE))
    assert [name for name in names if f"`{name}`" not in items] == []


@pytest.mark.parametrize("env_id", IDS)
def test_features_describes_every_column_that_the_flat_observation_lacks(env_id):
    env = started(env_id, observation="sets", horizon=2)
    columns = {re.sub(r"_\d+$", "", name) for names in env.features.values() for name in names}
    text = inspect.getdoc(SatSelectEnv.features)
    assert [name for name in columns - set(env.flat_sizes) if f"`{name}`" not in text] == []


@pytest.mark.parametrize("command", [name for name in app if not name.startswith("-")])
def test_every_flag_is_described_in_sentences(command):
    for argument in app[command].assemble_argument_collection(parse_docstring=True):
        text = argument.parameter.help
        assert re.fullmatch(r"[A-Z](\S+\s+){3,}\S+\.", text), argument.name
        assert not re.match(r"(Of|For|On|As|An?) ", text), argument.name
