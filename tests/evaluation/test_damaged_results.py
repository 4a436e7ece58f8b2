"""Stored results open as they are, or are refused with the place of the damage."""

import copy
import dataclasses
import json

import pytest
from support import ROOT

from baselines import Results, SuiteResults
from baselines.evaluation import suite_tables, tables
from baselines.evaluation.references import read_references
from baselines.evaluation.suites import CHALLENGE, STANDARD
from baselines.output.report.command import bench_command
from baselines.output.suite_page import suite_command
from satenv import InputError

REMOVED = object()


def stored(name):
    return json.loads((ROOT / "tests" / "stored" / name).read_text())


@pytest.fixture
def sweep():
    return stored("results-1-checked-sweep.json")


@pytest.fixture
def suite():
    """With one episode of each task, so that no interval is resampled."""
    document = stored("suite-results-1.json")
    return document | {"episodes": document["episodes"][::10]}


@pytest.fixture
def saved(tmp_path):
    def save(document, place=(), value=None):
        document = copy.deepcopy(document)
        if place:
            parent = document
            for key in place[:-1]:
                parent = parent[key]
            if value is REMOVED:
                del parent[place[-1]]
            else:
                parent[place[-1]] = value
        (tmp_path / "saved.json").write_text(json.dumps(document))
        return tmp_path / "saved.json"

    return save


def places_in(part, place=()):
    """Every key, and the first item of every list. The keywords are not the schemas' to check."""
    if place:
        yield place
    if place in (("summary",), ("scenario",), ("keywords",)):
        return
    if isinstance(part, dict):
        for key, item in part.items():
            yield from places_in(item, (*place, key))
    elif isinstance(part, list) and part:
        yield from places_in(part[0], (*place, 0))


def show_results(path):
    results = Results.from_json(path)
    for group in results.groups():
        tables.leaderboard(results.env, group)
        if results.check:
            tables.check_tables(group, results.check)
    bench_command(results)


def show_suite(path):
    results = SuiteResults.from_json(path)
    for make in (suite_tables.leaderboard, suite_tables.by_task, suite_tables.tasks, suite_command):
        make(results)


@pytest.mark.parametrize("value", [REMOVED, None, "text", []], ids=["gone", "null", "text", "list"])
@pytest.mark.parametrize(("kind", "show"), [("sweep", show_results), ("suite", show_suite)])
def test_any_damage_is_harmless_or_an_input_error(kind, show, value, saved, request):
    document = request.getfixturevalue(kind)
    messages = []
    for place in places_in(document):
        try:
            show(saved(document, place, value))
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 10
    assert [text for text in messages if "saved.json" not in text or "\n" in text] == []


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (("kinds",), REMOVED, "it has no 'kinds'"),
        (("episodes", 1, "return"), REMOVED, "it has no 'episodes[1].return'"),
        (("episodes", 0, "seed"), "0", "'episodes[0].seed' is '0', and should be a valid integer"),
        (("check",), 3, "'check' is 3, and should be a valid dictionary"),
        (("episodes",), [], "'episodes' is empty"),
        (("curves", 0), REMOVED, "its episodes, curves and decision_s differ in number"),
        (("episodes", 0, "mse"), REMOVED, "its episodes are incomplete"),
    ],
)
def test_the_message_names_the_cause_and_the_cure(place, value, cause, sweep, saved):
    path = saved(sweep, place, value)
    with pytest.raises(InputError) as caught:
        Results.from_json(path)
    assert str(caught.value) == f"{path} is damaged: {cause}. Run the benchmark again."


@pytest.mark.parametrize(("kind", "opener"), [("sweep", Results), ("suite", SuiteResults)])
def test_unknown_keys_stay_and_no_value_is_converted(kind, opener, saved, request):
    document = request.getfixturevalue(kind) | {"later": 1}
    document["episodes"][0] |= {"feasible": 1, "later": {"key": [None]}}
    assert repr(opener.from_json(saved(document)).episodes) == repr(document["episodes"])


@pytest.mark.parametrize(("shipped", "name"), [(STANDARD, "best"), (CHALLENGE, "bound")])
def test_references_are_checked_alike(shipped, name, saved):
    document = json.loads(shipped.references.read_text())

    def read(place, value):
        return read_references(
            dataclasses.replace(shipped, references=saved(document, place, value))
        )

    assert read(("tasks", "ops", "later"), 1) == read_references(shipped)
    with pytest.raises(InputError, match=rf"'tasks.ops.{name}\[0\]' is '1'.*Make it again"):
        read(("tasks", "ops", name, 0), "1")
    for place in (("tasks", "ops"), ("tasks", "ops", name, 0)):
        with pytest.raises(InputError, match="does not fit the suite"):
            read(place, REMOVED)
