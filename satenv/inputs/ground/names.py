"""Which column or property names the targets: the one that tells them apart."""

import re
from collections.abc import Collection
from itertools import compress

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
_NOT_A_NAME = re.compile(r"[\W\d_]*$|\d{4}[-/]\d\d|[\[{]|https?:|(?i:(true|false|point ?\(.*)$)")


def read_names(
    records: Records, chosen: Chosen, taken: Collection[int]
) -> tuple[int | None, tuple[str, ...]]:
    """The column of the names, if any, and a name for each record. `taken` have another use."""
    if label := chosen.get("name"):
        column: int | None = named_column(records.labels, label, records.source)
    else:
        column = None if "name" in chosen else _most_telling(records, taken)
    texts = [""] * len(records.places) if column is None else records.texts(column)
    joined = "|".join(texts)
    has_gaps = any(gap in f"|{joined}|" for gap in ("  ", " |", "| "))
    if has_gaps or not (joined.isascii() and joined.isprintable()):
        texts = [clean_name(text) for text in texts]
    return column, tuple(text or default_name(i) for i, text in enumerate(texts))


def _most_telling(records: Records, taken: Collection[int]) -> int | None:
    count, claims = len(records.places), list[tuple[int, int, int]]()
    ranks = {i: _rank(label) for i, label in enumerate(records.labels) if i not in taken}
    for column, rank in sorted(ranks.items(), key=lambda pair: pair[1] is None):
        if rank is None and any(best < 100 and 2 * n > count for best, _, n in claims):
            break
        distinct = list(dict.fromkeys(records.texts(column)))
        distinct = list(compress(distinct, ~blanks(distinct)))
        if rank is None:
            if holds_zones(read_label(records.full_label(column)), distinct):
                continue
            wordy = sum(len(text) > 1 and not _NOT_A_NAME.match(text) for text in distinct)
            parts = set(words(records.labels[column]))
            if wordy >= 0.8 * count and not kind_of(distinct[0]):
                claims.append(
                    (400 if parts & _GROUPS else 280 if parts & _NOTES else 200, column, wordy)
                )
        elif distinct:  # a bare number tells less than a word
            is_number = rank == 100 and _NOT_A_NAME.match(distinct[0])
            claims.append((250 if is_number else rank, column, len(distinct)))
    # Real names repeat now and then, so a better label yields only to twice as many values.
    most = max((distinct for _, _, distinct in claims), default=0)
    best = min(((rank, -n, column) for rank, column, n in claims if 2 * n > most), default=None)
    return best[2] if best else None


def _rank(label: str) -> int | None:
    joined, parts = key(label), set(words(label))
    if joined in _LABELS:
        return _LABELS.index(joined)
    if joined.endswith("name") or "name" in parts:
        return 300 if parts & _GROUPS else 20 if joined.endswith("name") else 50
    if joined in _OTHER_LABELS:
        return 30 + _OTHER_LABELS.index(joined)
    return 100 if joined == "id" else None
