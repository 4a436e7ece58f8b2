"""Times, calendars and meridians."""

import numpy as np
import pytest
from field_samples import drifting, fingerprint, globe, region, xr

import satenv
from satenv import InputError

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")


def just_early(array):
    """Every third time is 0.4 ms short of its hour."""
    early = np.timedelta64(400, "us") * (np.arange(array.time.size) % 3 == 0)
    return array.assign_coords(time=array.time.values - early)


def with_start_first(array):
    """Daily forecasts of four steps each, end to end."""
    start = ("time", array.time.dt.floor("D").values)
    coords = {"forecast_reference_time": start, "time": array.time.values}
    coords |= {"lat": array.lat.values, "lon": array.lon.values}
    return xr.DataArray(array.values, coords, array.dims, "msl", array.attrs)


def in_zone(array):
    """The period holds the change to summer time."""
    local = array.indexes["time"].tz_localize("UTC").tz_convert("Europe/Oslo")
    return array.assign_coords(time=local)


def by_units(north, east):
    return lambda a: a.assign_coords(
        lat=a.lat.assign_attrs(units=north), lon=a.lon.assign_attrs(units=east)
    ).rename(lat="y", lon="x")


def in_two_versions(first_latest):
    def split(array):
        is_final = array.time < array.time[first_latest]
        versions = [array.where(~is_final), array.where(is_final)]
        return xr.concat(versions, "expver").assign_coords(expver=[5, 1])

    return split


FORMS = {
    "just short of the hour": just_early,
    "just short of the hour, without leap years": lambda a: just_early(a).convert_calendar(
        "noleap"
    ),
    "a forecast's start": with_start_first,
    "a zone": in_zone,
    "degree_N": by_units("degree_N", "degree_E"),
    "degreesN": by_units("degreesN", "degreesE"),
    "ERA5 and ERA5T": in_two_versions(300),
    "ERA5T alone": in_two_versions(0),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_axes_give_the_same_model(form):
    assert fingerprint(FORMS[form](region())) == pytest.approx(fingerprint(region()), rel=1e-6)


def test_starts_serve_as_times_only_at_one_lead():
    starts = region().rename(time="forecast_reference_time")
    assert fingerprint(starts) == fingerprint(region())
    leads = ("forecast_reference_time", np.arange(360) % 4)
    with pytest.raises(InputError, match=r"forecast_period varies.*valid_time"):
        satenv.fit_field(starts.assign_coords(forecast_period=leads), modes=8)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_meridian_that_rounds_differently_is_taken_once(dtype):
    data = globe().isel(lon=[*range(24), 0])
    data["lon"] = (0.1 + 15 * np.arange(25)).astype(dtype)
    assert len(satenv.fit_field(data, modes=8).longitude_deg) == 24
    assert fingerprint(data) == pytest.approx(fingerprint(globe()), rel=1e-4)


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("365_day", 365)])
def test_the_season_of_a_calendar_is_removed_whole(calendar, days):
    data = drifting(np.arange(10.0, 61, 10), np.arange(0.0, 91, 15), times=1200, hours=24)
    data["time"] = xr.date_range("2001-01-01", periods=1200, calendar=calendar, use_cftime=True)
    season = 1e4 * np.cos(2 * np.pi * np.arange(1200) / days)[:, None, None]
    seasonal = data.copy(data=data.values + season)
    assert fingerprint(seasonal) == pytest.approx(fingerprint(data), rel=1e-6)
