"""Every reader."""

from satenv.inputs.agility import Agility
from satenv.inputs.files.documents import parse_json
from satenv.inputs.files.sources import read_table
from satenv.inputs.files.tables import find_table
from satenv.inputs.files.text import FilePath, counted, read_text
from satenv.inputs.ground.targets import Area, Targets

__all__ = [
    "Agility",
    "Area",
    "FilePath",
    "Targets",
    "counted",
    "find_table",
    "parse_json",
    "read_table",
    "read_text",
]
