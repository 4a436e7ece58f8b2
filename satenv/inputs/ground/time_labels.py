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
_KNOWN_WORDS = {*_ROLE_OF, *_SAY_NOTHING}
_LONGEST_FIRST = sorted((word for word in _KNOWN_WORDS if len(word) > 1), key=len, reverse=True)
_KNOWN_WORD = re.compile("|".join(_LONGEST_FIRST))
_END_INSIDE_WORD = re.compile(r"(^window|^end|start|begin|stop|end$)")
_NEGATION = re.compile(r"\b(not|no) (?=before|after)")
_MAY_BE_ZONE_NAME = re.compile(r"[A-Za-z][\w/+-]*")
BRACKETED = re.compile(r"[(\[](.*?)[)\]]")
_CUT_TO = 10  # letters, in a shapefile
_OFTEN_CUT = ("start", "stop", "end", "begin", "open", "close", "time", "datetime")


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
    written_zone = _written_zone(label)
    text = label[:100].replace(written_zone, "")
    parts = _split(text, is_cut=len(label) == _CUT_TO)
    label_words = frozenset(parts)
    end_words = [part for part in parts if part in _ROLE_OF]
    role = _ROLE_OF[end_words[0]] if end_words else ""
    if role == "release" and end_words[1:] == ["to"]:  # "from to" is an interval
        role = ""
    stem = "".join(part for part in parts if part not in _KNOWN_WORDS)
    ends_in_unit = bool(parts) and parts[-1] in _HOURS | _SPANS
    may_be_other_zone = label_words in ({"zone"}, {"offset"})  # than one of time
    return Label(
        role=role,
        stem=stem,
        is_plain=bool(role and label_words & _PLAIN and not stem),
        in_hours=bool(label_words & _HOURS),
        of_time=bool(label_words & _TIMES or (role and not stem) or ends_in_unit),
        of_zone=bool(label_words & _ZONE_WORDS and not stem and not may_be_other_zone),
        zone=written_zone or _abbreviated_zone(text, parts),
        words=label_words,
    )


def _abbreviated_zone(text: str, parts: list[str]) -> str | None:
    """As `Label.zone`. An unknown word in brackets may be a zone too."""
    for part in parts:
        if part.upper() in ZONES:
            return part
    bracketed = _split(" ".join(BRACKETED.findall(text)), is_cut=False)
    is_unknown = _UNKNOWN_ZONES.intersection(parts) or not _SAY_NOTHING.issuperset(bracketed)
    return None if is_unknown else ""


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
    for token in _MAY_BE_ZONE_NAME.findall(label[:100]):
        is_other_word = not _KNOWN_WORDS.issuperset(words(token))
        if is_evident_zone(token) and token not in ZONES:
            return str(token)
        if is_of_time and is_other_word and iana_name(token) == token:
            return str(token)
    return ""


def _split(label: str, is_cut: bool) -> list[str]:
    """Its words, with those that were run together taken apart, and a cut one completed."""
    parts: list[str] = []
    for word in _NEGATION.sub("not", " ".join(words(label))).split():
        pieces = _KNOWN_WORD.findall(word)
        if "".join(pieces) != word:
            pieces = [piece for piece in _END_INSIDE_WORD.split(word) if piece]
        parts += pieces
    if is_cut and len(parts) > 1 and parts[-1] not in _KNOWN_WORDS:
        parts[-1] = next((word for word in _OFTEN_CUT if word.startswith(parts[-1])), parts[-1])
    return parts
