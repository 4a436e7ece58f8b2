"""One constellation from files of element sets."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from fnmatch import translate
from typing import Any

from satenv.errors import InputError, InputWarning
from satenv.geometry.constellation import Constellation
from satenv.inputs.files.text import FilePath, counted, listed, quoted, read_text
from satenv.inputs.orbits.catalogue import Catalogue
from satenv.inputs.orbits.foreign import refuse_foreign
from satenv.inputs.orbits.omm_forms import read_omm
from satenv.inputs.orbits.records import ElementSet, Record
from satenv.inputs.orbits.staleness import warn_if_stale
from satenv.inputs.orbits.tle import read_tle
from satenv.inputs.orbits.tle_text import looks_like_tle


def load_constellation(
    path: FilePath | Sequence[FilePath],
    *,
    start: datetime | None = None,
    name_filter: str | Sequence[str] | None = None,
    skip_bad_records: bool = False,
    ignore_checksums: bool = False,
    encoding: str | None = None,
) -> Constellation:
    """Read TLE or OMM files, in any mix of formats, into one constellation.

    One warning names the satellites whose elements are stale, or cannot be propagated.

    Args:
        path: A file, or a list of files.
        start: The time that the orbits are wanted for. Of several element sets of one satellite,
            the nearest is kept. By default it is the median epoch.
        name_filter: Keeps the names that contain this, in any case. With `*` or `?` it must match a
            whole name. A list keeps the names that match any of its patterns, and each must match
            some.
        skip_bad_records: Skips bad records with a warning, where they would be an error.
        ignore_checksums: Accepts TLEs that were edited in their columns and not summed again.
        encoding: The code page of a file that is not Unicode.

    Returns:
        A constellation for the keyword of that name. It has `names`, `catalog_numbers`,
        `median_epoch` and the count of `skipped` records. Satellites come in the order in which
        they first appear.

    Example:
        >>> import json, pathlib
        >>> import satenv
        >>> elements = {
        ...     "OBJECT_NAME": "DEMO-1", "EPOCH": "2026-04-27T12:00:00", "MEAN_MOTION": 15.2,
        ...     "ECCENTRICITY": 0.001, "INCLINATION": 97.4, "RA_OF_ASC_NODE": 0,
        ...     "ARG_OF_PERICENTER": 0, "MEAN_ANOMALY": 0, "BSTAR": 0,
        ... }
        >>> _ = pathlib.Path("demo.json").write_text(json.dumps(elements))
        >>> satenv.load_constellation("demo.json").names
        ('DEMO-1',)
    """
    constellation = read_constellation(
        path,
        start=start,
        name_filter=name_filter,
        skip_bad_records=skip_bad_records,
        ignore_checksums=ignore_checksums,
        encoding=encoding,
    )
    warn_if_stale(constellation, start or constellation.median_epoch)
    return constellation


def read_constellation(
    path: FilePath | Sequence[FilePath],
    start: datetime | None,
    name_filter: str | Sequence[str] | None,
    skip_bad_records: bool,
    ignore_checksums: bool,
    encoding: str | None,
) -> Constellation:
    """`load_constellation` for a caller that judges staleness itself, over a period it knows."""
    paths = [path] if isinstance(path, str | os.PathLike) else path
    if not isinstance(paths, Sequence) or not paths:
        raise InputError(f"constellation: give a file or a list of files, not {quoted(path)}.")
    if not isinstance(start, datetime | None):
        raise InputError(f"start: give a datetime, not {quoted(start)}.")
    patterns = _patterns(name_filter)
    catalogue = Catalogue()
    bad = []
    converted = []
    for source in paths:
        for record in _read(source, encoding, ignore_checksums):
            if isinstance(record, ElementSet):
                catalogue.add(record, source)
                if record.converted:
                    converted.append(record.name or record.number)
            elif skip_bad_records:
                bad.append(record)
            else:
                raise InputError(f"{record.problem} To pass over it, set skip_bad_records=True.")
    sources = listed(paths)
    if not catalogue.names:
        raise InputError(f"{sources}: no record can be used. The first: {bad[0].problem}")
    matches = _matches(catalogue.labels(), patterns, sources)
    if bad:
        warnings.warn(
            f"Skipped {counted(len(bad), 'bad record')}. The first: {bad[0].problem}",
            InputWarning,
            stacklevel=3,
        )
    if converted:
        warnings.warn(
            f"{sources}: ephemeris type 2 ({listed(list(dict.fromkeys(converted)))}) was read as "
            "holding Brouwer's mean motion, as the US Space Force defines it. Most other programs "
            "ignore the type, and differ by up to hundreds of kilometres a day. Write type 0 only "
            "if the sets' maker says that they hold Kozai's.",
            InputWarning,
            stacklevel=3,
        )
    return catalogue.constellation(matches, start, bad)


def _matches(names: Sequence[str], patterns: Sequence[str], sources: str) -> list[bool]:
    """Whether each name matches any pattern. A pattern that matches no name is an error."""
    by_pattern = []
    for pattern in patterns:
        matches = list(map(name_matcher(pattern, whole=False), names))
        if not any(matches):
            examples = listed([repr(name) for name in dict.fromkeys(names)])
            raise InputError(
                f"{sources}: no name matches name_filter={pattern!r}. The names are {examples}."
            )
        by_pattern.append(matches)
    return [any(of_name) for of_name in zip(*by_pattern, strict=True)]


def _read(path: FilePath, encoding: str | None, ignore_checksums: bool) -> Iterator[Record]:
    """The records of one file, whose format is told from its content. There is at least one."""
    text = read_text(path, encoding)
    source = str(path)
    records = read_omm(text, source, ignore_checksums)
    if records is None:
        is_tle = looks_like_tle(text[: 2**16])
        records = read_tle(text, source, ignore_checksums) if is_tle else iter(())
    first = next(records, None)
    if first is None or not (isinstance(first, ElementSet) or looks_like_tle(text[: 2**13])):
        refuse_foreign(text, source)
    if first is None:
        raise InputError(
            f"{source}: no element sets found. The file reads {quoted(text, 200)}. "
            "Give TLEs, or OMM as JSON, CSV, XML or KVN; if a server sent this, check the query."
        )
    yield first
    yield from records


def _patterns(name_filter: Any) -> Sequence[str]:
    patterns = [name_filter or ""] if isinstance(name_filter, str | None) else name_filter
    if not isinstance(patterns, list | tuple) or {type(pattern) for pattern in patterns} != {str}:
        raise InputError(
            f"name_filter: give text such as 'FLOCK', or a list of such, not {quoted(name_filter)}."
        )
    return patterns


def name_matcher(pattern: str, whole: bool) -> Callable[[str], bool]:
    """Matches in any case. Unless `whole`, a pattern with no * or ? may match part of a name."""
    pattern = " ".join(pattern.split())
    if not whole and not {"*", "?"} & set(pattern):
        pattern = f"*{pattern}*"
    expression = re.compile(translate(pattern.replace("[", "[[]")), re.IGNORECASE)
    return lambda name: expression.match(name) is not None
