import io
import json
import pickle
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from inputs.samples import (
    LOW,
    NAMES,
    NUMBERS,
    OMM_FORMS,
    ORBIT_FORMS,
    SATELLITES,
    as_csv,
    as_json,
    as_kvn,
    as_tle,
    as_xml,
    signed,
    tle_lines,
)
from sgp4 import omm
from skyfield.api import EarthSatellite, load
from skyfield.iokit import parse_tle_file

from satenv.errors import InputError, InputWarning
from satenv.inputs.orbits import catalogue
from satenv.inputs.orbits.loading import load_constellation

TIMESCALE = load.timescale(builtin=True)
TLE = as_tle(SATELLITES)
SKYFIELD = {
    "tle": lambda text: parse_tle_file(io.BytesIO(text.encode()), TIMESCALE),
    "json": lambda text: (EarthSatellite.from_omm(TIMESCALE, f) for f in json.loads(text)),
    "csv": lambda text: (
        EarthSatellite.from_omm(TIMESCALE, f) for f in omm.parse_csv(io.StringIO(text))
    ),
    "xml": lambda text: (
        EarthSatellite.from_omm(TIMESCALE, f) for f in omm.parse_xml(io.StringIO(text))
    ),
}


def assert_same(found, expected):
    assert (found.names, found.catalog_numbers) == (expected.names, expected.catalog_numbers)
    np.testing.assert_allclose(
        found.elements.tolist(), expected.elements.tolist(), atol=1e-9, rtol=0
    )


@pytest.mark.parametrize("form", ORBIT_FORMS)
def test_positions_agree_with_skyfield(save, form):
    constellation = load_constellation(save(ORBIT_FORMS[form](SATELLITES)))
    assert (constellation.names, constellation.catalog_numbers) == (NAMES, NUMBERS)
    peer = "json" if form == "kvn" else form  # skyfield reads no KVN
    theirs = SKYFIELD[peer](ORBIT_FORMS[peer](SATELLITES))
    times = TIMESCALE.utc(2026, 3, np.linspace(1, 15, 9))
    for satrec, satellite in zip(constellation.satrecs(), theirs, strict=True):
        ours = EarthSatellite.from_satrec(satrec, TIMESCALE).at(times).position.m
        assert np.linalg.norm(ours - satellite.at(times).position.m, axis=0).max() < 1


@pytest.mark.parametrize("form", ORBIT_FORMS)
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: "\n\n  " + text.replace("\n", "  \r\n\r\n\t"),
        lambda text: text + "\ufeff" + text,
    ],
    ids=["utf-16", "indented", "joined"],
)
def test_files_as_people_save_them(save, form, change):
    text = ORBIT_FORMS[form](SATELLITES)
    assert_same(load_constellation(save(change(text))), load_constellation(save(TLE)))


@pytest.mark.parametrize("form", ORBIT_FORMS)
def test_letter_case_does_not_matter(save, form):
    text = ORBIT_FORMS[form](SATELLITES).lower()
    assert load_constellation(save(text)).catalog_numbers == NUMBERS


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(line[:68] for line in TLE.splitlines()),
        "".join("0 {}\n{}\n{}\n".format(*tle_lines(s)) for s in SATELLITES),
        f"Our fleet\n\n# as of March\n{TLE}",
        TLE.replace(" 00042", "    42").replace(" ", "\xa0"),
        "Export\n\n" + as_csv(SATELLITES).replace(",", ";").replace(".", ","),
        as_xml(SATELLITES).replace("<ndm>", '<ndm xmlns="urn:ccsds:schema:ndmxml">'),
        re.sub(r"<(/?)(\w)", r"<\1n:\2", as_xml(SATELLITES)).replace(
            "<n:ndm", '<n:ndm xmlns:n="x"'
        ),
        json.dumps(
            {"request": {}, "data": [{k: str(v) for k, v in s.items()} for s in SATELLITES]}
        ),
        "\n".join(map(json.dumps, SATELLITES)),
        as_kvn(SATELLITES).replace("CCSDS_OMM_VERS = 2.0\n", ""),
    ],
    ids=lambda text: text[:12],
)
def test_dialects(save, text):
    assert_same(load_constellation(save(text)), load_constellation(save(TLE)))


def test_sets_without_names_are_named_by_number(save):
    text = "".join("{1}\n{2}\n".format(*tle_lines(s)) for s in SATELLITES)
    assert load_constellation(save(text)).names == ("70001", "42", "182345")


def edited(number, change):
    lines = TLE.splitlines()
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edited(6, lambda line: line.replace("63.4", "63.5")), "line 6: the checksum"),
        (edited(6, lambda line: line[:20] + " " + line[20:]), "line 6: the right ascension.*shift"),
        (edited(6, lambda line: line[:66] + line[67:]), "line 6: the line is cut short"),
        (edited(6, lambda line: line[:58] + "0" + line[58:]), "line 6: the line runs past"),
        (edited(6, lambda line: line[:12]), "line 6: the inclination"),
        (edited(6, lambda line: signed(line.replace("00042", "00043"))), "line 6: .*satellite 43"),
        (edited(6, lambda line: ""), "line 5: line 2 of this set is missing"),
        (edited(5, lambda line: ""), "line 6: line 1 of this set is missing"),
        (edited(5, lambda line: "X" + line[1:]), "line 5: the line number"),
        (edited(5, lambda line: signed(line[:62] + "4" + line[63:])), "line 5: .*SGP4-XP"),
        (edited(5, lambda line: signed(line[:20] + "400" + line[23:])), "line 5: .*day 400"),
        (re.sub(r". 00042.*\n", "", TLE), "line 4: no elements follow 'BETA"),
        (as_csv(SATELLITES).replace("0.72,", ""), "line 3: the row has 16 cells"),
        (as_json(SATELLITES).replace("0.72", "null"), "record 2 .*ECCENTRICITY has no value"),
        (as_xml(SATELLITES).replace("0.72", "1.2"), "line 29 .*eccentricity is 1.2"),
        (as_kvn(SATELLITES).replace("63.4 [deg]", "1.1 [rad]"), "line 21 .*rad, not deg"),
        (as_kvn(SATELLITES).replace("= 0.72", "0.72"), "line 28: .*KEYWORD = value"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_bad_record_is_named_or_skipped(save, text, message):
    path = save(text)
    with pytest.raises(InputError, match=f"{path.name}, .*{message}.*skip_bad_records"):
        load_constellation(path)
    with pytest.warns(InputWarning, match="Skipped 1 bad record") as caught:
        constellation = load_constellation(path, skip_bad_records=True)
    assert (constellation.names, constellation.skipped, len(caught)) == (NAMES[::2], 1, 1)


def test_a_first_name_without_elements_is_reported(save):
    with pytest.warns(InputWarning, match="line 1: 'LOST'"):
        assert load_constellation(save(f"LOST\n{TLE}")).names == NAMES


@pytest.mark.parametrize(
    "epoch",
    [
        "2026-03-01T06:00:00",
        "2026-03-01T06:00:00Z",
        "2026-060T06:00:00.0000000000Z",
        "2026-03-01 06:00:00",
        "2026-02-28T23:30:00-06:30",
        "2026-03-01T05:59:60",
    ],
)
def test_epoch_spellings(save, epoch):
    constellation = load_constellation(save(LOW | {"EPOCH": epoch}))
    assert constellation.median_epoch == datetime(2026, 3, 1, 6, tzinfo=UTC)


@pytest.mark.parametrize("form", OMM_FORMS)
@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("MEAN_ELEMENT_THEORY", "DSST"),
        ("MEAN_ELEMENT_THEORY", "SGP4-XP"),
        ("REF_FRAME", "EME2000"),
        ("TIME_SYSTEM", "TAI"),
        ("CENTER_NAME", "MARS"),
        ("EPOCH", "01/03/2026 06:00:00"),
        ("EPOCH", "2026-366T00:00:00"),
        ("NORAD_CAT_ID", 10**9),
        ("MEAN_MOTION", "inf"),
    ],
)
def test_what_sgp4_cannot_use_is_refused(save, form, field, value):
    with pytest.raises(InputError, match=f"{field} .*{value}"):
        load_constellation(save(OMM_FORMS[form]([LOW | {field: value}])))


def test_optional_fields_may_be_null_or_absent(save):
    needed = dict(list(LOW.items())[2:9])
    records = [dict.fromkeys(LOW) | needed, needed | {"MEAN_ANOMALY": 1.0}]
    with pytest.warns(InputWarning, match="no BSTAR in 2 records"):
        constellation = load_constellation(save(records))
    assert constellation.names == ("Satellite 1", "Satellite 2")
    assert constellation.catalog_numbers == (0, 0)


def test_nine_digit_numbers_propagate_and_pickle(save):
    loaded = load_constellation(save([LOW, LOW | {"NORAD_CAT_ID": 799_500_001}]))
    constellation = pickle.loads(pickle.dumps(loaded))
    assert constellation.catalog_numbers == (70001, 799_500_001)
    small, large = (satrec.sgp4_tsince(90.0) for satrec in constellation.satrecs())
    assert small == large


@pytest.mark.filterwarnings("ignore:The period reaches")
def test_the_set_nearest_the_start_is_kept(save):
    history = [LOW | {"EPOCH": f"2026-03-{d:02d}T00:00:00", "MEAN_ANOMALY": d} for d in (9, 1, 5)]
    paths = [save(as_tle(history[:2])), save(history[2:])]
    for start, day in [(None, 5), (datetime(2026, 3, 2), 1), (datetime(2027, 1, 1, tzinfo=UTC), 9)]:
        assert load_constellation(paths, start=start).elements["mean_anomaly_deg"].tolist() == [day]


def test_the_default_start_is_the_median_epoch_of_the_result(save):
    days = {1: [1, 2, 3, 4, 5, 20], 2: [20], 3: [21]}
    path = save(
        [
            LOW | {"NORAD_CAT_ID": number, "EPOCH": f"2026-03-{day:02d}T00:00:00"}
            for number in days
            for day in days[number]
        ]
    )
    constellation = load_constellation(path)
    assert_same(constellation, load_constellation(path, start=constellation.median_epoch))


def test_satellites_that_share_a_number_are_not_merged_in_silence(save):
    twins = [LOW, LOW | {"OBJECT_NAME": "TWIN", "MEAN_ANOMALY": 10.0}]
    assert len(load_constellation(save([s | {"NORAD_CAT_ID": 99999} for s in twins]))) == 2
    with pytest.warns(InputWarning, match="70001"):
        assert len(load_constellation(save(twins))) == 1


@pytest.mark.parametrize(
    ("name_filter", "kept"), [("alpha", [0]), ("[dtc]", [1]), ("1", [0, 2]), ("*A 1", [0])]
)
def test_name_filter(save, name_filter, kept):
    constellation = load_constellation(save(TLE), name_filter=name_filter)
    assert constellation.names == tuple(NAMES[i] for i in kept)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("No GP data found", "No GP data found"),
        ('{"error": "You must be logged in"}', "You must be logged in"),
        ("<!DOCTYPE html><html>403 Forbidden</html>", "403 Forbidden"),
        ("[]", "no element sets"),
        (as_csv(SATELLITES).splitlines()[0], "no element sets"),
        (as_json(SATELLITES)[:200], "line 9.*not valid JSON"),
        ("[" * 100_000, "nested"),
        (as_xml(SATELLITES)[:-30], "not valid XML"),
        ('<!DOCTYPE ndm [<!ENTITY a "b">]><ndm>&a;</ndm>', "entities are not expanded"),
        ("\n".join(tle_lines(LOW)[:2]), "no record can be used"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_gives_nothing_is_an_error_even_beside_a_good_one(save, text, message):
    paths = [save(text)] if "can be used" in message else [save(TLE), save(text)]
    with pytest.raises(InputError, match=message):
        load_constellation(paths, skip_bad_records=True)


def test_a_filter_that_keeps_nothing_shows_the_names(save):
    with pytest.raises(InputError, match=r"'delta'.*ALPHA 1"):
        load_constellation(save(TLE), name_filter="delta")


def test_the_limit_counts_satellites_and_stops_the_reading(save, monkeypatch):
    monkeypatch.setattr(catalogue, "MAX_SATELLITES", 2)
    assert len(load_constellation(save(as_tle(SATELLITES[:2] * 3)))) == 2
    with pytest.raises(InputError, match="more than 2 satellites"):
        load_constellation(save(TLE + "never reached"))
