"""Whatever is done to wrapped or pasted TLEs, the result is sound or an InputError."""

from functools import partial

import numpy as np
import pytest
from inputs.orbit_samples import TLE, WRAPPED
from inputs.samples import LOW, as_json
from inputs.test_mutations import survivors

from satenv.inputs.orbits.loading import load_constellation

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::satenv.errors.InputWarning")]

FORMS = ("n2yo", "nested", "by-name", "one-cell", "collapsed", "preamble")
TEXTS = {form: WRAPPED[form] for form in FORMS}
TEXTS |= {"plain": TLE, "type-2": as_json([LOW | {"EPHEMERIS_TYPE": 2}])}


@pytest.mark.parametrize("form", TEXTS)
def test_orbits(tmp_path, form):
    read = partial(load_constellation, skip_bad_records=True, ignore_checksums=form == "plain")
    for found in survivors(tmp_path / "mutant", TEXTS[form], read):
        assert len(found.elements) == len(found) > 0
        assert np.isfinite(found.elements.tolist()).all()
        assert all(name.encode() for name in found.names)
