"""Every reader."""

from satenv.inputs.agility import Agility
from satenv.inputs.files.documents import parse_json
from satenv.inputs.files.text import FilePath, counted, read_text

__all__ = ["Agility", "FilePath", "counted", "parse_json", "read_text"]
