"""Whatever is done to a workbook or a GIS file, it gives a sound result or an InputError."""

import os
import random

import numpy as np
import pytest
import shapely
from inputs.other_formats import POINT, SITES, area, kml, ods, shapefile, sites, xls, xlsx, zipped
from inputs.test_mutations import mutate

from satenv import InputError, load_targets
from satenv.inputs.files.archives import unzip
from satenv.inputs.ground.region import load_region

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::satenv.errors.InputWarning")]

ROUNDS = int(os.environ.get("SATENV_MUTATIONS", "300"))
BOX = shapely.box(0, 0, 1e6, 1e6)


def geopackage(folder):
    sites(3857).to_file(folder / "a.gpkg")
    return (folder / "a.gpkg").read_bytes()


FORMS = {  # and how many times slower than a text file each is
    "xlsx": (lambda _: xlsx(A=SITES), 25),
    "xls": (lambda _: xls(A=SITES), 25),
    "ods": (lambda _: ods(A=SITES), 25),
    "kml": (lambda _: kml(f"<name>A</name>{POINT}").encode(), 1),
    "kmz": (lambda _: zipped({"doc.kml": kml(POINT)}), 2),
    "crs": (lambda _: sites(3857).to_json().encode(), 2),
    "shapefile": (lambda folder: zipped(shapefile(sites(3857), folder)), 5),
    "geopackage": (geopackage, 8),
    "region shapefile": (lambda folder: zipped(shapefile(area(BOX, 3857), folder)), 5),
    "region crs": (lambda _: area(BOX, 3857).to_json().encode(), 2),
}


def damaged(raw, rng):
    if raw.startswith(b"PK") and rng.random() < 0.8:
        members = unzip(raw, "")
        tables = [name for name in members if name.endswith(("sheet2.xml", "content.xml"))]
        name = rng.choice(tables or list(members))
        return zipped(members | {name: damaged(members[name], rng)})
    if raw.startswith((b"<", b"{", b"PROJCS")):
        return bytes(mutate(raw.decode(), rng))
    used, changed = [i for i, byte in enumerate(raw) if byte], bytearray(raw)
    for i in rng.choices(used, k=rng.choice([1, 2, 8])):
        changed[i] = rng.choice([0, 127, 255, rng.randrange(256)])
    return bytes(changed[: rng.randrange(len(raw))] if rng.random() < 0.2 else changed)


@pytest.mark.parametrize("form", FORMS)
def test_damage(tmp_path, form):
    make, slowness = FORMS[form]
    raw, rng, path, faults = make(tmp_path), random.Random(form), tmp_path / "mutant", {}
    for i in range(ROUNDS // slowness + 2):
        path.write_bytes(damaged(raw, rng) if i else raw)
        try:
            if form.startswith("region"):
                assert load_region(path).mask([0, 5], [0, 5, 10]).shape == (2, 3)
            else:
                found = load_targets(path)
                assert (np.abs([2 * found.latitude_deg, found.longitude_deg]) <= 180).all()
        except InputError as error:
            faults[i] = str(error)
    assert faults
    assert 0 not in faults
    assert all(path.name in fault for fault in faults.values())
