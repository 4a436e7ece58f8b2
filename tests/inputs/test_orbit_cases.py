"""Orbit files of the kinds that are easily misread, or refused without need."""

import math
import warnings
from datetime import UTC, datetime
from pathlib import Path

import pytest
from inputs.orbit_samples import AMSAT, SETS, TLE, WRAPPED
from inputs.samples import LOW, NAMES, ORBIT_FORMS, as_tle, signed

from satenv.errors import InputError, InputWarning
from satenv.inputs.orbits.loading import load_constellation
from satenv.scenario.survey import Survey, constellation_of

CASES = Path(__file__).parent / "cases"
UNNAMED = "".join(f"{a}\n{b}\n" for _, a, b in SETS)


def warned(match, *arguments, read=load_constellation, **keywords):
    with pytest.warns(InputWarning, match=match) as caught:
        result = read(*arguments, **keywords)
    assert len(caught) == 1
    return result


@pytest.mark.parametrize(
    "name",
    [
        "tle-lines-in-json.json",
        "tle-in-one-string.json",
        "collapsed-spaces.tle",
        "five-decimals.tle",
    ],
)
def test_one_satellite(name):
    found = load_constellation(CASES / name)
    assert (found.names, found.catalog_numbers) == (("DEMO-1",), (90101,))
    assert found.elements.tolist()[0][2:] == (15.1, 0.001, 97.5, 10, 90, 20, 0.00012)


@pytest.mark.parametrize("form", WRAPPED)
def test_wrapped_and_pasted_sets(save, form):
    found = load_constellation(save(WRAPPED[form]))
    assert found.names == NAMES
    assert found.elements.tolist() == load_constellation(save(TLE)).elements.tolist()


@pytest.mark.parametrize("form", ["satnogs", "nested", "csv", "space-track"])
def test_a_record_without_its_lines_is_bad(save, form):
    text = WRAPPED[form].replace(SETS[1][1], "").replace(SETS[1][2], "")
    assert warned("Skipped 1 bad", save(text), skip_bad_records=True).names == NAMES[::2]


def test_prose(save):
    assert warned("/EX", CASES / "bulletin-with-footer.tle").names == ("DEMO-1", "DEMO-2")
    assert warned("2 such lines", save(f"{AMSAT}{TLE}\n73 de the club\n/EX")).names == NAMES


def test_a_heading_is_no_name(save):
    assert load_constellation(CASES / "heading-becomes-name.tle").names == ("90101", "90102")
    assert warned("OUR FLEET", save(f"OUR FLEET\n{UNNAMED}")).names[0] == "70001"
    assert load_constellation(save(f"0 FIRST\n{UNNAMED}")).names[0] == "FIRST"


def test_checksums(save):
    path = CASES / "edited-checksum-stale.tle"
    with pytest.raises(InputError, match=r"line 3: the checksum.*ignore_checksums"):
        load_constellation(path)
    found, _ = constellation_of(Survey(constellation=str(path), ignore_checksums=True), 0)
    assert found.elements["mean_anomaly_deg"].tolist() == [65]
    with pytest.raises(InputError, match="shifted"):
        load_constellation(
            save(WRAPPED["collapsed"].replace("97.4", "97.5")), ignore_checksums=True
        )


def test_angles_too_long_for_their_columns(save):
    body = "2 70001 97.40001 120.25001 0012345 80.50001 279.75001 15.12345678 1234"
    line = body + str(sum(int(c) for c in body if c.isdigit()) % 10)
    found = load_constellation(save("\n".join([*SETS[0][:2], line])))
    assert found.elements["raan_deg"].tolist() == [120.25001]


def test_a_blank_inside_a_number(save):
    name, one, two = SETS[0]
    for path in (
        CASES / "blank-inside-number.tle",
        save("\n".join([name, one, signed(two.replace("0012345", "001 345"))])),
        save("\n".join([name, signed(one.replace("21234", "21 34")), two])),
        save(LOW | {"NORAD_CAT_ID": "1 234"}),
    ):
        with pytest.raises(InputError, match="skip_bad_records"):
            load_constellation(path)


@pytest.mark.parametrize("name", ["shared-number.tle", "shared-number-formation.tle"])
def test_a_shared_number(name):
    assert len(warned("DEMO-1, DEMO-2, DEMO-3.*names and orbits", CASES / name)) == 1


@pytest.mark.parametrize(
    "change",
    [
        {"OBJECT_NAME": "OTHER"},
        {"MEAN_ANOMALY": 280.0},
        {"MEAN_MOTION": 14.0},
        {"ECCENTRICITY": 0.02},
        {"EPOCH": "2026-03-04T06:00:00", "RA_OF_ASC_NODE": 160.0},
        {"EPOCH": "2026-03-04T06:00:00", "INCLINATION": 53.0},
    ],
)
def test_sets_that_differ_are_merged_with_a_warning(save, change):
    assert len(warned("70001", save([LOW, LOW | change]))) == 1


def test_unknowns_are_never_merged(save):
    unknown = LOW | {"OBJECT_NAME": "UNKNOWN", "OBJECT_ID": "UNKNOWN", "NORAD_CAT_ID": None}
    assert len(load_constellation(save([unknown, unknown, unknown | {"MEAN_ANOMALY": 1}]))) == 3


def test_a_stale_satellite_is_named_once():
    path = CASES / "stale-set.tle"
    loaded = warned("1 satellite .*: FIVE-YEARS-OLD", path)
    warned("FIVE-YEARS-OLD", Survey(constellation=str(path)), 3600, read=constellation_of)
    with warnings.catch_warnings(action="error"):
        constellation_of(Survey(constellation=loaded), 3600)
    warned("FRESH-1", path, start=datetime(2026, 6, 1, tzinfo=UTC))


def test_a_satellite_that_cannot_be_propagated_is_named(save):
    doomed = LOW | {"OBJECT_NAME": "DOOMED", "NORAD_CAT_ID": 7, "MEAN_MOTION": 17.5}
    assert len(warned("cannot be propagated.*: DOOMED #7[.]", save(as_tle([LOW, doomed])))) == 2


@pytest.mark.parametrize("form", ORBIT_FORMS)
def test_type_2_holds_brouwers_mean_motion(save, form):
    found = warned("Brouwer", save(ORBIT_FORMS[form]([LOW | {"EPHEMERIS_TYPE": 2}])))
    (satrec,) = found.satrecs()
    brouwer = satrec.xke / satrec.a**1.5 * 1440 / math.tau
    assert brouwer == pytest.approx(LOW["MEAN_MOTION"], abs=1e-10)


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("CCSDS_OEM_VERS = 2.0\nOBJECT_NAME = A\n", "OEM"),
        ("<opm><segment><EPOCH>2026-01-01T00:00:00</EPOCH></segment></opm>", "OPM"),
        ("#dP2026  1  1  0  0  0.00000000      96 ORBIT IGS20 HLM  IGS\n", "SP3"),
        ("******** Week 1 almanac for PRN-01 ********\nID: 01\n", "YUMA"),
        ("Satellite: AO-07\nEpoch time:      26060.5\nMean motion: 12.5 rev/day\n", "AMSAT"),
        ("epoch,semi_major_axis,eccentricity,inclination\n2026-01-01,7000,0,98\n", "Keplerian"),
    ],
)
def test_other_formats_are_named(save, text, what):
    with pytest.raises(InputError, match=f"this is [^.]*{what}"):
        load_constellation(save(text))
