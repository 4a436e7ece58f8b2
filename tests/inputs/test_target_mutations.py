"""Whatever is done to a table of targets in any form, the result is sound or an InputError."""

import numpy as np
import pytest
from inputs.test_mutations import survivors

from satenv.inputs.ground.loading import load_targets

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::satenv.errors.InputWarning")]

FORMS = {
    "hemispheres": "name,lat,lon,N/S,E/O,pop\nAa,1.5,2.5,S,O,1\nBb,3,4,N,E,\n",
    "minutes": "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,pop\n40,30,0,N,80,45,0,W,1\n",
    "units": "lat,lon,pop\n°S,°W,\n1.5,2.5,1\n",
    "wkt": 'WKT,pop\n"POINT (-70.6 -33.4)",1\nPOINT Z (1 2 3),2\n',
    "pairs": 'location,pop\n"1.5, 2.5",1\n3 N 4 W,2\n',
    "records": '{"data": [{"lat": 1, "lon": 2, "pop": 1}, {"lat": 3, "lon": 4, "a": {"b": 1}}]}',
    "lines": '{"lat": 1, "lon": 2, "pop": 1}\n{"lat": 3, "lon": 4, "pop": null}\n',
    "positions": "Aa,1.5,2.5,1\nBb,3.5,4.5,2\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_targets(tmp_path, form):
    options = {"weight": "pop"}
    if form == "positions":
        options = {"weight": "3", "columns": {"latitude": 1, "longitude": 2}}
    for found in survivors(tmp_path / "mutant", FORMS[form], lambda p: load_targets(p, **options)):
        assert len(found) == len(found.weights) == len(found.latitude_deg) > 0
        assert (np.abs(found.latitude_deg) <= 90).all()
        assert (np.abs(found.longitude_deg) <= 180).all()
        assert (np.isfinite(found.weights) & (found.weights >= 0)).all()
        assert all(name.encode() for name in found.names)
