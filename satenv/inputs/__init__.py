"""Every reader."""

from satenv.inputs.agility import Agility
from satenv.inputs.files.documents import parse_json
from satenv.inputs.files.sources import read_table
from satenv.inputs.files.tables import find_table
from satenv.inputs.files.text import FilePath, counted, read_text
from satenv.inputs.ground.targets import Area, Targets
from satenv.inputs.moments import Precision, time_text, time_texts

__all__ = [
    "Agility",
    "Area",
    "FilePath",
    "Precision",
    "Targets",
    "counted",
    "find_table",
    "parse_json",
    "read_table",
    "read_text",
    "time_text",
    "time_texts",
]
