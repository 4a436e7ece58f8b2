"""The keywords and presets, gathered and checked, and the mission that they load."""

from satenv.scenario.describing import described_ids, described_keywords, keywords_text
from satenv.scenario.gathering import make_scenario
from satenv.scenario.keywords import Scenario, is_list_keyword, jsonable
from satenv.scenario.mission import Mission, checked_costs
from satenv.scenario.pass_table import PassSearch

__all__ = [
    "Mission",
    "PassSearch",
    "Scenario",
    "checked_costs",
    "described_ids",
    "described_keywords",
    "is_list_keyword",
    "jsonable",
    "keywords_text",
    "make_scenario",
]
