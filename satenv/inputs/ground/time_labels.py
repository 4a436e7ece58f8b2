"""What a column's label says about the times in it."""

import re
from typing import NamedTuple

from satenv.inputs.files.tables import words
from satenv.inputs.files.zones import ZONE, ZONES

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
    written = ZONE.search(label.replace("−", "-"))
    text = label[:100].replace("−", "-").replace(written[0], "") if written else label[:100]
    parts = _split(text, is_cut=len(label) == _CUT_TO)
    seen, ends = frozenset(parts), [part for part in parts if part in _ROLE_OF]
    role = _ROLE_OF[ends[0]] if ends else ""
    if ends[1:] == ["to"] and role == ROLES[0]:  # "from to" is an interval
        role = ""
    stem = "".join(part for part in parts if part not in _SAY_NOTHING and part not in ends)
    named = [written[0]] if written else [part for part in parts if part.upper() in ZONES]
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
