"""Which column or property names the targets: the one that tells them apart."""

import re
from collections.abc import Collection
from itertools import compress
from typing import NamedTuple

from satenv.inputs.files.numbers import blanks
from satenv.inputs.files.tables import key, named_column, words
from satenv.inputs.files.text import clean_name
from satenv.inputs.files.times import kind_of
from satenv.inputs.ground.records import Chosen, Records
from satenv.inputs.ground.targets import default_name
from satenv.inputs.ground.time_labels import holds_zones, read_label

# The most telling first; a label that ends in "name" ranks between these two.
_LABELS = ("name", "targetname", "sitename", "stationname", "cityname", "target", "site", "city")
_OTHER_LABELS = ("station", "place", "location", "label", "title", "nom", "nombre", "nome")
_GROUPS = {"region", "country", "state", "province", "county", "district", "continent", "owner"}
_NOTES = {"note", "notes", "comment", "comments", "remarks", "description", "customer", "status"}
_NOT_A_NAME = re.compile(
    r"[\W\d_]*$"  # no letters
    r"|\d{4}[-/]\d\d"  # a date
    r"|[\[{]"  # JSON
    r"|https?:"
    r"|(?i:(true|false|point ?\(.*)$)"
)
_LEAST_WORDY_SHARE = 0.8  # of the records, for a column whose label says nothing

# How well a column names the targets, the best first. `_LABELS` rank from 0.
_ENDS_IN_NAME = 20
_FIRST_OTHER_LABEL = 30
_MENTIONS_NAME = 50
_ID = 100
_WORDS = 200
_NUMERIC_ID = 250  # a bare number tells less than a word
_WORDS_OF_NOTE = 280
_NAME_OF_GROUP = 300
_WORDS_OF_GROUP = 400


class _Candidate(NamedTuple):
    column: int
    rank: int
    distinct: int  # how many different names it gives


def read_names(
    records: Records, chosen: Chosen, taken: Collection[int]
) -> tuple[int | None, tuple[str, ...]]:
    """The column of the names, if any, and a name for each record. `taken` have another use."""
    column = None
    if "name" not in chosen:
        column = _most_telling(records, taken)
    elif chosen["name"]:
        column = named_column(records.labels, chosen["name"], records.source)
    texts = [""] * len(records.places) if column is None else records.texts(column)
    if not _are_clean(texts):
        texts = [clean_name(text) for text in texts]
    return column, tuple(text or default_name(i) for i, text in enumerate(texts))


def _are_clean(texts: list[str]) -> bool:
    """A quick test of all at once, which shows that `clean_name` would change none."""
    joined = f"|{'|'.join(texts)}|"
    has_stray_spaces = any(spaces in joined for spaces in ("  ", " |", "| "))
    return not has_stray_spaces and joined.isascii() and joined.isprintable()


def _most_telling(records: Records, taken: Collection[int]) -> int | None:
    ranks = {i: _rank(label) for i, label in enumerate(records.labels) if i not in taken}
    candidates = [
        _by_label(records, column, rank) for column, rank in ranks.items() if rank is not None
    ]
    has_good_label = any(
        candidate.rank < _ID and 2 * candidate.distinct > len(records.places)
        for candidate in candidates
    )
    if not has_good_label:
        by_cells = (_by_cells(records, column) for column, rank in ranks.items() if rank is None)
        candidates += filter(None, by_cells)
    # Real names repeat now and then, so a better label yields only to twice as many values.
    most = max((candidate.distinct for candidate in candidates), default=0)
    varied = [candidate for candidate in candidates if 2 * candidate.distinct > most]
    if not varied:
        return None
    return min(varied, key=lambda best: (best.rank, -best.distinct, best.column)).column


def _by_label(records: Records, column: int, rank: int) -> _Candidate:
    texts = _distinct_texts(records, column)
    if rank == _ID and texts and _NOT_A_NAME.match(texts[0]):
        rank = _NUMERIC_ID
    return _Candidate(column, rank, len(texts))


def _by_cells(records: Records, column: int) -> _Candidate | None:
    """A column whose label says nothing counts if most records have words of their own in it."""
    texts = _distinct_texts(records, column)
    if holds_zones(read_label(records.full_label(column)), texts):
        return None
    wordy = sum(1 for text in texts if len(text) > 1 and not _NOT_A_NAME.match(text))
    if wordy < _LEAST_WORDY_SHARE * len(records.places) or kind_of(texts[0]):
        return None
    label_words = set(words(records.labels[column]))
    if label_words & _GROUPS:
        return _Candidate(column, _WORDS_OF_GROUP, wordy)
    return _Candidate(column, _WORDS_OF_NOTE if label_words & _NOTES else _WORDS, wordy)


def _distinct_texts(records: Records, column: int) -> list[str]:
    texts = list(dict.fromkeys(records.texts(column)))
    return list(compress(texts, ~blanks(texts)))


def _rank(label: str) -> int | None:
    joined = key(label)
    label_words = set(words(label))
    if joined in _LABELS:
        return _LABELS.index(joined)
    if joined.endswith("name") or "name" in label_words:
        if label_words & _GROUPS:
            return _NAME_OF_GROUP
        return _ENDS_IN_NAME if joined.endswith("name") else _MENTIONS_NAME
    if joined in _OTHER_LABELS:
        return _FIRST_OTHER_LABEL + _OTHER_LABELS.index(joined)
    return _ID if joined == "id" else None
