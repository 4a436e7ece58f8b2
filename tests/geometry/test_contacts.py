import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84
from support import IMAGING, started

STATIONS = [(78.2, 15.4), (69.7, 18.9), (78.0, 16.0), (-72.0, 2.5)]  # three of them overlap


@pytest.mark.parametrize(("step_s", "elevation_deg"), [(60, 10), (450, 0)])
def test_contacts_agree_with_skyfield_second_by_second(step_s, elevation_deg):
    steps = 6300 // step_s
    env = started(
        IMAGING,
        constellation="star:97.4:3/3/1",
        stations=STATIONS,
        station_elevation_deg=elevation_deg,
        step_s=step_s,
        horizon=steps,
    )
    timescale, seconds = load.timescale(builtin=True), np.arange(0.5, steps * step_s)
    times = timescale.utc(*env.time.timetuple()[:5], env.time.second + seconds)
    times.gast, times.M = (
        times.gmst,
        np.eye(3)[..., None] + 0 * seconds,
    )  # both cancel, and are slow
    shares = env.outlook().supplies[0].refill / (0.2 * step_s / 60)
    most = 0
    for ours, satrec in zip(shares.T, env.constellation.satrecs(), strict=True):
        satellite = EarthSatellite.from_satrec(satrec, timescale)
        lines = [(satellite - wgs84.latlon(*station)).at(times) for station in STATIONS]
        over = np.sum([line.altaz()[0].degrees >= elevation_deg for line in lines], axis=0)
        assert ours == pytest.approx((over > 0).reshape(steps, -1).mean(axis=1), abs=1.1 / step_s)
        most = max(most, over.max())
    assert most == 3


def test_a_contact_runs_on_from_one_block_of_ticks_to_the_next():
    high = {"constellation": "0:1/1/0", "altitude_km": 35_786, "half_angle_deg": 90}
    env = started(IMAGING, stations=[(0, east) for east in (0, 90, 180, 270)], **high)
    assert (env.task.setting.contacts.shares(1000, 2500) == 1).all()
