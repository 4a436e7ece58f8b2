"""Formats that are taken for orbit files, but hold no SGP4 elements that can be read."""

import re

from satenv.errors import InputError
from satenv.inputs.files.text import quoted

_GET = "Get the satellites' TLEs or OMMs: SGP4 gives wrong positions from other values."
_OMM_OR_TLE_FIELD = re.compile(r"mean_?motion|tle_?line", re.IGNORECASE)
# A mark of each format, its name, and the cure.
_FORMATS = (
    (r"\A\s*<(!doctype\s+)?html", "a web page", "Save the elements alone, as plain text."),
    (r"CCSDS_OEM_VERS|<(\w+:)?oem\b", "a CCSDS ephemeris (OEM)", _GET),
    (r"CCSDS_OPM_VERS|<(\w+:)?opm\b", "a CCSDS state vector (OPM)", _GET),
    (r"CCSDS_OCM_VERS|<(\w+:)?ocm\b", "a CCSDS comprehensive message (OCM)", _GET),
    (r"CCSDS_CDM_VERS|<(\w+:)?cdm\b", "a CCSDS conjunction message (CDM)", _GET),
    (r"\A#[a-d][PV]\d{4} ", "an SP3 ephemeris", _GET),
    (r"RINEX VERSION / TYPE", "a RINEX file", _GET),
    (r"\A\s*stk\.v\.\d", "an STK file", _GET),
    (r"almanac for PRN", "a YUMA almanac", _GET),
    (r"\A *\d+ +\S+\.AL3", "a SEM almanac", _GET),
    (r"\AH1 CPF", "a laser-ranging prediction (CPF)", _GET),
    (r"\$\$SOE|JPL/HORIZONS", "a JPL Horizons ephemeris", _GET),
    (r"^ephemeris_start:", "an operator's ephemeris", _GET),
    (r"^ *Epoch time: ", "AMSAT's verbose format", "Get the same bulletin in its two-line form."),
    (r"<(\w+:)?kml\b", "KML", "Give it as targets or as a region."),
    (r'"type"\s*:\s*"FeatureCollection"', "GeoJSON", "Give it as targets or as a region."),
    (r"semi[ _-]?major|\bsma\b", "a list of Keplerian elements", _GET),
    (r"\b(vx|x_dot)(\b|_)", "a list of state vectors", _GET),
)


def refuse_foreign(text: str, source: str) -> None:
    """Raise an error that names the format of a text that gave no set, if it is a known one."""
    head = text[: 2**13]
    if _OMM_OR_TLE_FIELD.search(head):  # damaged, but of a format that is read
        return
    for pattern, what, cure in _FORMATS:
        if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
            raise InputError(
                f"{source}: this is {what}, which is not read as orbits. {cure} "
                f"The file reads {quoted(text, 200)}."
            )
