"""Lines of elements whose spaces were collapsed or miscounted, put back into their columns.

A checksum counts no spaces, so it still confirms the digits. It counts no zeros either, so each
value must have its usual shape.
"""

import re

_FLAGS = re.ASCII | re.IGNORECASE
_NUMBER = r"([A-Z]\d{4}|\d{1,5})"
_EXPONENTIAL = r"([+-]?\d{5}[+-]\d)"
_FIRST = re.compile(
    rf"1 {_NUMBER} ?([A-Z]?) "  # with the classification
    r"(?:(\S{1,8}) )?"  # the international designator
    r"(\d{5}\.\d{8}) "  # the epoch
    r"([+-]?)0?(\.\d{8}) "  # the first derivative's sign and size
    rf"{_EXPONENTIAL} {_EXPONENTIAL} "  # the second derivative and the drag term
    r"(\d) (\d{1,4})(\d)",  # the ephemeris type, the set's number and the checksum
    _FLAGS,
)
_ANGLE = r"(\d{1,3}\.\d{1,6})"
_SECOND = re.compile(
    rf"2 {_NUMBER} {_ANGLE} {_ANGLE} (\d{{7}}) {_ANGLE} {_ANGLE} (\d\d?\.\d{{8}})"
    r"(\d{5}| \d{1,5})(\d)",  # the count of revolutions, and the checksum
    _FLAGS,
)


def respaced_first(line: str) -> str | None:
    """Line 1 in its columns, or None if its values cannot be told apart for certain."""
    match = _FIRST.fullmatch(" ".join(line.split()))
    if match is None:
        return None
    return "1 {:>5}{:1} {:8} {} {:1}{} {:>8} {:>8} {} {:>4}{}".format(*match.groups(""))


def respaced_second(line: str) -> tuple[str, list[float]] | None:
    """Line 2 in its columns, and its four angles, which may be too long for theirs."""
    match = _SECOND.fullmatch(" ".join(line.split()))
    if match is None:
        return None
    number, inclination, node, eccentricity, perigee, anomaly, motion, revolutions, checksum = (
        match.groups()
    )
    angles = [inclination, node, perigee, anomaly]
    counts_of_decimals = {len(angle.partition(".")[2]) for angle in angles}
    if len(counts_of_decimals) > 1:
        return None
    inclination, node, perigee, anomaly = (f"{angle:>8.8}" for angle in angles)
    text = f"2 {number:>5} {inclination} {node} {eccentricity} {perigee} {anomaly} {motion:>11}"
    return f"{text}{revolutions.strip():>5}{checksum}", list(map(float, angles))
