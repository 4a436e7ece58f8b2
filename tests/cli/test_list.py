"""`satselect list` describes everything that the other commands take by name."""

import re

import pytest
from support import IDS

from baselines.cli import main
from baselines.cli.listing import SECTIONS
from baselines.evaluation.policy_names import known_names
from baselines.evaluation.suites import CHALLENGE, SUITES
from satenv.agile import AGILE_ID
from satenv.agile.scenario import AgileKeywords
from satenv.scenario.keywords import all_fields

NAMES = {
    "ids": [*IDS, AGILE_ID],
    "policies": known_names(),
    "suites": SUITES,
    "keywords": [*(all_fields() | AgileKeywords.model_fields), "scenario"],
}


def listed(capsys, *words):
    assert main(["list", *words]) == 0
    shown = capsys.readouterr().out
    return sorted(re.findall(r"^  (\S+)  +\S", shown, re.MULTILINE)), " ".join(shown.split())


@pytest.mark.parametrize("topic", NAMES)
def test_a_topic_has_each_name_once_with_a_sentence(topic, capsys):
    assert listed(capsys, topic)[0] == sorted(NAMES[topic])
    for section in SECTIONS[topic]():
        for name, (meaning, *_) in section.entries.items():
            assert re.fullmatch(r".{20,}\.", meaning), name


def test_by_default_all_but_the_keywords_are_listed_in_short(capsys):
    names, text = listed(capsys)
    assert names == sorted([*IDS, AGILE_ID, *known_names(), *SUITES])
    assert "horizon=" not in text


def test_a_topic_in_full_has_the_values_that_are_really_used(capsys):
    assert "battery_use=0.25, outage_probability=0.001" in listed(capsys, "ids")[1]
    assert "ground station. Default: 0.2." in listed(capsys, "keywords")[1]
    text = listed(capsys, "suites")[1]
    assert all(f"{task.name} is {task.env}" in text for task in CHALLENGE.tasks)
    assert "imaging-scarce is SatSelectImaging-v0 with storage=3." in text


def test_an_unknown_topic_is_an_error_that_names_the_known_ones(capsys):
    assert main(["list", "envs"]) == 2
    assert "policies" in capsys.readouterr().err
