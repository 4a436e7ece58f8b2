"""What a column's label says about the times in it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from satenv.inputs.files.tables import words
from satenv.inputs.files.zones import ZONE, ZONES, iana_name, is_evident_zone

ROLES = ("release", "deadline")
_ENDS = (
    "release start starts starting begin begins from earliest open opens notbefore after since "
    "aos t0 inicio debut beginn anfang von desde",
    "deadline due end ends ending stop until till to latest close closes notafter before by "
    "expiry expires expiration finish los t1 fin ende bis hasta",
)
_ROLE_OF = {word: role for role, text in zip(ROLES, _ENDS, strict=True) for word in text.split()}
_PLAIN = {"release", "deadline", "due", "window", "timespan"}  # enough for half a window alone
_HOURS = {"h", "hr", "hrs", "hour", "hours"}
_TIMES = {"time", "date", "datetime", "timestamp", "dt", "ts", "day", "epoch", "unix", "fecha",
          "hora", "datum", "zeit", "uhrzeit", "heure", "clock", "window", "timespan"}  # fmt: skip
_SPANS = {"duration", "days", "minutes", "seconds", "sec", "s", "mjd", "jd", "doy", "revisit"}
_ZONE_WORDS = {"tz", "timezone", "tzid", "zeitzone", "zone", "offset"}
_UNKNOWN_ZONES = {"local", "lt", "cet", "eet", "wet", "bst", "ist", "est", "cst", "cdt", "mst",
                  "pst", "et", "pt", "ast", "aest", "acst", "nzst", "ortszeit", "tai"}  # fmt: skip
_FILLERS = {"at", "in", "of", "de", "iso", "8601", "yyyy", "mm", "dd", "hh", "ss", "valid", "acq",
            "acquisition", "image", "imaging", "collect", "collection", "capture"}  # fmt: skip
_SAY_NOTHING = {*_HOURS, *_TIMES, *_FILLERS, *_ZONE_WORDS, *_UNKNOWN_ZONES, *map(str.lower, ZONES)}
_LONG = "|".join(sorted((w for w in {*_ROLE_OF, *_SAY_NOTHING} if len(w) > 1), key=len)[::-1])
_CUT_TO = 10  # letters, in a shapefile


class Label(NamedTuple):
    role: str  # of ROLES, or ""
    stem: str  # what is left besides the words of time; the two ends of a window share it
    is_plain: bool  # whether it names its end of a window beyond doubt
    in_hours: bool
    of_time: bool  # whether it suggests a time or a duration
    of_zone: bool
    zone: str | None  # that it gives; "" for none, and None for one that is not known
    words: frozenset[str]


def read_label(label: str) -> Label:
    label = label.replace("−", "-")
    written = _written_zone(label)
    text = label[:100].replace(written, "")
    parts = _split(text, is_cut=len(label) == _CUT_TO)
    seen, ends = frozenset(parts), [part for part in parts if part in _ROLE_OF]
    role = _ROLE_OF[ends[0]] if ends else ""
    if ends[1:] == ["to"] and role == ROLES[0]:  # "from to" is an interval
        role = ""
    stem = "".join(part for part in parts if part not in _SAY_NOTHING and part not in ends)
    named = [written] if written else [part for part in parts if part.upper() in ZONES]
    bracketed = _split(" ".join(re.findall(r"[(\[](.*?)[)\]]", text)), False)
    is_unknown = seen & _UNKNOWN_ZONES or not _SAY_NOTHING.issuperset(bracketed)
    return Label(
        role=role,
        stem=stem,
        is_plain=bool(role and seen & _PLAIN and not stem),
        in_hours=bool(seen & _HOURS),
        of_time=bool(
            seen & _TIMES or (role and not stem) or (parts[-1:] and parts[-1] in _HOURS | _SPANS)
        ),
        of_zone=bool(seen & _ZONE_WORDS and not stem and seen not in ({"zone"}, {"offset"})),
        zone=named[0] if named else None if is_unknown else "",
        words=seen,
    )


def holds_zones(label: Label, cells: Sequence[str]) -> bool:
    """Whether a column's label, with its cells if that is a bare "zone", shows time zones."""
    if label.of_zone:
        return True
    return label.words == {"zone"} and all(cell in ZONES or iana_name(cell) for cell in cells)


def _written_zone(label: str) -> str:
    """The offset or the IANA name in a label, or "". A name such as Japan needs a word of time."""
    if match := ZONE.search(label):
        return match[0]
    is_of_time = any(word in _ROLE_OF or word in _TIMES for word in words(label))
    for token in re.findall(r"[A-Za-z][\w/+-]*", label[:100]):
        is_other_word = any(
            word not in _ROLE_OF and word not in _SAY_NOTHING for word in words(token)
        )
        if is_evident_zone(token) and token not in ZONES:
            return str(token)
        if is_of_time and is_other_word and iana_name(token) == token:
            return str(token)
    return ""


def _split(label: str, is_cut: bool) -> list[str]:
    """Its words, with those that were run together taken apart, and a cut one completed."""
    parts: list[str] = []
    for word in re.sub(r"\b(not|no) (?=before|after)", "not", " ".join(words(label))).split():
        pieces = re.findall(_LONG, word)
        if "".join(pieces) != word:
            pieces = list(filter(None, re.split(r"(^window|^end|start|begin|stop|end$)", word)))
        parts += pieces
    if is_cut and len(parts) > 1 and parts[-1] not in {*_ROLE_OF, *_SAY_NOTHING}:
        whole = ("start", "stop", "end", "begin", "open", "close", "time", "datetime")
        parts[-1] = next((word for word in whole if word.startswith(parts[-1])), parts[-1])
    return parts
