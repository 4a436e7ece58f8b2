"""Whatever is done to a small file, a reader gives a sound result or an InputError."""

import json
import os
import random
import re

import numpy as np
import pytest
from inputs.samples import (
    COSTS_CSV,
    ORBIT_FORMS,
    SATELLITES,
    SENSORS_CSV,
    TARGETS_CSV,
    as_tle,
    box_ring,
    collection,
    feature,
)

from satenv.errors import InputError
from satenv.inputs.costs import load_costs
from satenv.inputs.ground.loading import load_targets
from satenv.inputs.ground.region import load_region
from satenv.inputs.orbits.loading import load_constellation
from satenv.inputs.sensors import load_sensors

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::satenv.errors.InputWarning")]

ROUNDS = int(os.environ.get("SATENV_MUTATIONS", "300"))
TOKENS = [
    *"\0\t\n\r \"',;|.-+=<>[]{}&#eE09NW°²٣é\ufeff\u2028",
    *["", "null", "true", "[]", "{}", "[[]]", '""', "NaN", "Infinity", "1e999", "1e308", "-1", "0"],
    *["9" * 400, "9" * 5000, '"\\ud800"', "&#0;", "1_0", "180", "-180", "90", "1e-320", "1,234"],
]
POINTS = collection(
    feature("Point", [1.5, 2.5], name="A", pop=1), feature("MultiPoint", [[3, 4]], pop=2)
)
POLYGONS = collection(
    feature("Polygon", [box_ring(170, -9, -170, 9), box_ring(175, -5, 178, 5)]),
    feature("MultiPolygon", [[[[0, 70], [90, 75], [180, 70], [-90, 75]]]]),
)


def mutate(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        pattern = rng.choice([r"(?s).", r"[\w.+-]+", r".*\n", r"\[[^\[\]]*\]|\{[^{}]*\}|\"\w*\""])
        pieces = list(re.finditer(pattern, text)) or [re.match("", text)]
        piece = rng.choice(pieces)
        new = rng.choice(["", piece[0] * 2, rng.choice(pieces)[0], *rng.choices(TOKENS, k=3)])
        text = text[: piece.start()] + new + text[piece.end() :]
    raw = bytearray(text.encode(rng.choice(["utf-8"] * 7 + ["utf-16"])))
    if raw and rng.random() < 0.1:
        raw[rng.randrange(len(raw))] = rng.randrange(256)
    return raw[: rng.randint(0, len(raw))] if rng.random() < 0.1 else raw


def survivors(path, text, read):
    """What `read` makes of each mutation that it accepts. Some must pass, and some must not."""
    rng, results = random.Random(text), []
    for _ in range(ROUNDS):
        path.write_bytes(mutate(text, rng))
        try:
            results.append(read(path))
        except InputError as error:
            assert path.name in str(error)  # noqa: PT017
    assert 0 < len(results) < ROUNDS
    return results


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize("form", ORBIT_FORMS)
def test_orbits(tmp_path, form, skip):
    text = ORBIT_FORMS[form](SATELLITES)
    for found in survivors(
        tmp_path / "mutant", text, lambda path: load_constellation(path, skip_bad_records=skip)
    ):
        assert len(found.satrecs()) == len(found.elements) == len(found) > 0
        assert np.isfinite(found.elements.tolist()).all()
        assert found.median_epoch.year > 1950
        assert all(name.encode() for name in found.names)


@pytest.mark.parametrize(
    "text",
    [TARGETS_CSV, "Sites\nlat;lon;pop\n1°2'3\"N;4,5 W;1.234,5\n6;7;8\n", json.dumps(POINTS)],
    ids=["csv", "semicolons", "geojson"],
)
def test_targets(tmp_path, text):
    for found in survivors(tmp_path / "mutant", text, lambda p: load_targets(p, weight="pop")):
        assert len(found) == len(found.weights) == len(found.latitude_deg) > 0
        assert (np.abs(found.latitude_deg) <= 90).all()
        assert (np.abs(found.longitude_deg) <= 180).all()
        assert (np.isfinite(found.weights) & (found.weights >= 0)).all()
        assert all(name.encode() for name in found.names)


def test_costs(tmp_path, save):
    constellation = load_constellation(save(SATELLITES))
    for costs in survivors(tmp_path / "mutant", COSTS_CSV, lambda p: load_costs(p, constellation)):
        assert (np.isfinite(costs) & (costs >= 0)).sum() == 3


def test_sensors(tmp_path, save):
    constellation = load_constellation(save(SATELLITES))
    for cones, sun, targets in survivors(
        tmp_path / "mutant", SENSORS_CSV, lambda p: load_sensors(p, constellation, None, None)
    ):
        assert ((cones > 0) & (cones <= 90) & ~(np.abs(sun) > 90) & (targets >= 0)).sum() == 3


def test_regions(tmp_path):
    for region in survivors(tmp_path / "mutant", json.dumps(POLYGONS), load_region):
        assert region.mask(np.arange(-85, 90, 10), np.arange(-175, 180, 10)).shape == (18, 36)


def test_no_slip_of_one_character_changes_a_tles_orbit_unnoticed(tmp_path):
    text, path = as_tle(SATELLITES[:1]), tmp_path / "mutant"
    path.write_text(text)
    expected = load_constellation(path).elements.tolist()
    for i in range(text.index("\n") + 1, len(text)):
        for new in ("", " " + text[i], "0" + text[i], "7"):
            path.write_text(text[:i] + new + text[i + 1 :])
            try:
                found = load_constellation(path)
            except InputError:
                continue
            assert found.elements.tolist() == expected
