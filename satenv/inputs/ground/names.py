"""Which column or property names the targets: the one that tells them apart."""

import re
from collections.abc import Collection, Mapping

from satenv.inputs.files.numbers import is_missing
from satenv.inputs.files.tables import key, named_column, words
from satenv.inputs.ground.windows import Records

# The most telling first; a label that ends in "name" ranks between these two.
_LABELS = ("name", "targetname", "sitename", "stationname", "cityname", "target", "site", "city")
_OTHER_LABELS = ("station", "place", "location", "label", "title", "nom", "nombre", "nome")
_GROUPS = {"region", "country", "state", "province", "county", "district", "continent", "owner"}
_NOT_A_NAME = re.compile(r"[\W\d_]*$|\d{4}[-/]\d\d|[\[{]|https?:|(?i:(true|false|point ?\(.*)$)")


def read_names(
    records: Records, chosen: Mapping[str, str], taken: Collection[int] = ()
) -> list[str]:
    """A name for each record, or "". The columns `taken` have another use."""
    if "name" in chosen:
        return _texts(records, named_column(records.labels, chosen["name"], records.source))
    count, claims = len(records.places), []
    for column, label in enumerate(records.labels):
        if column in taken:
            continue
        rank = _rank(label)
        distinct = {text for text in _texts(records, column) if not is_missing(text)}
        if rank is None:
            wordy = sum(len(text) > 1 and not _NOT_A_NAME.match(text) for text in distinct)
            if wordy >= 0.8 * count:
                claims.append((200 if _GROUPS.isdisjoint(words(label)) else 400, column, wordy))
        elif distinct:
            claims.append((rank, column, len(distinct)))
    if not claims:
        return [""] * count
    # Real names repeat now and then, so a better label yields only to twice as many values.
    most = max(distinct for _, _, distinct in claims)
    best = min((rank, -n, column) for rank, column, n in claims if 2 * n > most)
    return _texts(records, best[2])


def _rank(label: str) -> int | None:
    joined, parts = key(label), set(words(label))
    if joined in _LABELS:
        return _LABELS.index(joined)
    if joined.endswith("name") or "name" in parts:
        return 300 if parts & _GROUPS else 20 if joined.endswith("name") else 50
    if joined in _OTHER_LABELS:
        return 30 + _OTHER_LABELS.index(joined)
    return 100 if joined == "id" else None


def _texts(records: Records, column: int) -> list[str]:
    return ["" if cell is None else str(cell) for cell in records.cells(column)]
