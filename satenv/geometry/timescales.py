"""How far the Earth has turned: UT1, from skyfield's table or from a pinned copy of it.

Each release of skyfield extends its table and revises the predictions at its end. Real orbits want
the newest. A Walker constellation is a benchmark, whose seeded results must not move, so it uses
the pinned one.
"""

import functools
from pathlib import Path

import numpy as np
from skyfield.api import load
from skyfield.timelib import Timescale

# delta_t.npy is TT − UT1 in units of 10⁻⁷ s, at each midnight UTC from 1973-01-02 to 2027-01-23.
# It and the leap seconds are the IERS's figures, with its predictions, as skyfield 1.55 has them.
_FIRST_JULIAN_DATE = 2_441_684.5
_TT_AHEAD_OF_TAI_S = 32.184
_MODIFIED_JULIAN_ZERO = 2_400_000.5
_LEAP_SECOND_DATES = _MODIFIED_JULIAN_ZERO + np.array([
    41499, 41683, 42048, 42413, 42778, 43144, 43509, 43874, 44239, 44786, 45151, 45516,
    46247, 47161, 47892, 48257, 48804, 49169, 49534, 50083, 50630, 51179, 53736, 54832,
    56109, 57204, 57754,
])  # fmt: skip


@functools.cache
def timescale(pinned: bool) -> Timescale:
    """skyfield's own, or with `pinned` one from the copy."""
    if not pinned:
        return load.timescale(builtin=True)
    delta_t_s = (np.load(Path(__file__).with_name("delta_t.npy")) / 1e7).round(7)
    days = np.arange(len(delta_t_s))
    tai_ahead_s = 10.0 + np.searchsorted(_LEAP_SECOND_DATES, _FIRST_JULIAN_DATE + days, "right")
    tt_julian_dates = _FIRST_JULIAN_DATE + (tai_ahead_s + _TT_AHEAD_OF_TAI_S) / 86_400 + days
    tai_ahead_after_leap_s = 11.0 + np.arange(len(_LEAP_SECOND_DATES))
    return Timescale((tt_julian_dates, delta_t_s), _LEAP_SECOND_DATES, tai_ahead_after_leap_s)
