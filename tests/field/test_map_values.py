"""Units, missing values, and the journal's knowledge of an array."""

import gymnasium as gym
import numpy as np
import pytest
from field_samples import fingerprint, region, xr
from support import FIELD

import baselines
import satenv
from satenv import InputError, InputWarning
from satenv.scenario import jsonable

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
PACKED = {"scale_factor": 0.5, "add_offset": 1e5}


def packed():
    return ((region() - 1e5) * 2).round().values


def written(path, stored, dtype, **attributes):
    """A file with exactly these numbers and attributes, of which masked ones are never written."""
    import netCDF4

    region().coords.to_dataset().to_netcdf(path, format="NETCDF3_CLASSIC")
    with netCDF4.Dataset(path, "a") as file:
        variable = file.createVariable("msl", dtype, ("time", "lat", "lon"))
        variable[:] = stored.astype(dtype)
        variable.setncatts({"units": "Pa", **attributes})
    return path


def with_west(values, marker):
    values = values.copy()
    values[:, :, :3] = marker
    return values


@pytest.mark.parametrize("unit", ["N m-2", "N/m^2", "N m**-2", "kg m-1 s-2"])
def test_pascals_are_converted_in_any_spelling(unit):
    assert fingerprint(region().assign_attrs(units=unit)) == fingerprint(region())


@pytest.mark.parametrize(("divisor", "unit", "true"), [(100, "Pa", "hPa"), (1, "mbar", "Pa")])
def test_a_pressure_is_read_in_the_unit_of_its_values(divisor, unit, true):
    with pytest.warns(InputWarning, match=f"is in {unit}, but .* are read as {true}"):
        found = fingerprint((region() / divisor).assign_attrs(units=unit))
    assert found == pytest.approx(fingerprint(region()), rel=1e-6)


def test_a_temperature_is_checked_and_an_anomaly_passes():
    anomaly = (region() - 1e5) / 200
    for mean, unit, words in [(15, "K", "degrees Celsius"), (288, "degC", "kelvins")]:
        with pytest.warns(InputWarning, match=f"look like {words}"):
            satenv.fit_field((anomaly + mean).assign_attrs(units=unit), modes=8)
    for mean, unit in [(0, "K"), (288, "K"), (15, "degC")]:
        assert satenv.fit_field((anomaly + mean).assign_attrs(units=unit), modes=8).unit == unit


def test_a_file_warns_each_time_that_it_is_fitted(tmp_path):
    path = written(tmp_path / "a.nc", region().values / 100, "f4")
    for _ in range(2):
        with pytest.warns(InputWarning, match="read as hPa"):
            satenv.fit_field(path, modes=8)


@pytest.mark.parametrize("scale", [1, 1e-5])
def test_a_noise_out_of_proportion_gets_a_warning(scale):
    data = (scale * region()).assign_attrs(units="m")
    variance = float((data - data.mean("time")).var())
    with pytest.warns(InputWarning, match=r"measurement_noise=16 is .* unit \(m\)"):
        gym.make(FIELD, field=data, modes=8, horizon=2)
    env = gym.make(FIELD, field=data, modes=8, horizon=2, measurement_noise=variance)
    assert env.unwrapped.task.model.variance == pytest.approx(variance, rel=0.3)


MARKED = {
    "a range": ("f4", -999, {"valid_range": np.float32([8e4, 12e4])}),
    "a minimum": ("f4", -999, {"valid_min": np.float32(0)}),
    "a maximum": ("f8", 1e20, {"valid_max": 2e5}),
    "a packed range": ("i2", 20_001, {"valid_range": np.int16([-20_000, 20_000]), **PACKED}),
    "an unpacked range": ("i2", 20_001, {"valid_range": np.float32([9e4, 11e4]), **PACKED}),
    "a falling scale": (
        "i2",
        20_001,
        {"valid_max": np.int16(20_000), **PACKED, "scale_factor": -1.0},
    ),
    "the default fill": ("f4", 9.969209968386869e36, {}),
    "the packed default fill": ("i2", -32_767, PACKED),
}


@pytest.mark.parametrize("case", MARKED)
def test_marked_values_are_missing(case, tmp_path):
    dtype, marker, attributes = MARKED[case]
    stored = packed() if dtype == "i2" else region().values
    path = written(tmp_path / "a.nc", with_west(stored, marker), dtype, **attributes)
    with xr.open_dataarray(path) as array:
        expected = fingerprint(array.drop_attrs().assign_attrs(units="Pa")[:, :, 3:])
        assert fingerprint(array) == pytest.approx(expected, rel=1e-6)
    assert fingerprint(path) == pytest.approx(expected, rel=1e-6)
    stored[100] = marker
    with pytest.raises(InputError, match=r"1 maps have gaps.*(valid range|default fill value)"):
        satenv.fit_field(written(tmp_path / "b.nc", stored, dtype, **attributes), modes=8)


def test_an_unsigned_range_is_read_from_signed_numbers(tmp_path):
    stored = with_west(packed() + 32_000, 65_533).astype("u2").view("i2")
    attributes = {"_Unsigned": "true", "valid_range": np.int16([0, -6]), **PACKED}
    model = satenv.fit_field(written(tmp_path / "a.nc", stored, "i2", **attributes), modes=8)
    assert model.has_data.sum() == 11 * 16


def test_packing_over_the_whole_type_keeps_its_extreme(tmp_path):
    values = region().values
    stored = np.interp(values, [values.min(), values.max()], [-32_767, 32_767]).round()
    path = written(tmp_path / "a.nc", stored, "i2", scale_factor=0.1, add_offset=1e5)
    assert satenv.fit_field(path, modes=8).has_data.all()


def test_a_range_that_arithmetic_has_outdated_is_ignored():
    data = (region() / 100).assign_attrs(units="hPa", valid_range=[8e4, 12e4])
    with pytest.warns(InputWarning, match="that range is ignored"):
        assert fingerprint(data) == pytest.approx(fingerprint(region()), rel=1e-6)


def test_an_undeclared_marker_is_named():
    data = region()
    with pytest.warns(InputWarning, match="11,880 values are exactly -999"):
        satenv.fit_field(data.copy(data=with_west(data.values, -999)), modes=8)
    data[100] = -999
    with pytest.raises(InputError, match="209 values are exactly -999"):
        satenv.fit_field(data, modes=8)


def test_a_journal_runs_again_for_new_values_under_the_same_path(tmp_path):
    path = tmp_path / "a.zarr"

    def errors(field, **options):
        keywords = {"modes": 8, "horizon": 3, "measurement_noise": 1}
        results = baselines.evaluate(FIELD, "greedy", 1, field=field, **keywords, **options)
        return [episode["squared_error"] for episode in results.episodes]

    for seed in (0, 1):
        region(seed=seed).to_zarr(path, mode="w", consolidated=False)
        lazy = xr.open_dataarray(path, engine="zarr", consolidated=False)
        assert errors(lazy, journal=tmp_path / "journal") == pytest.approx(
            errors(region(seed=seed))
        )


def test_an_array_is_known_by_its_values_and_labels(tmp_path):
    data = region()
    for name in ("a.nc", "b.nc"):
        data.to_netcdf(tmp_path / name)
    with xr.open_dataset(tmp_path / "a.nc") as lazy, xr.open_dataset(tmp_path / "b.nc") as copy:
        assert jsonable(lazy) == jsonable(copy.load())
    others = [
        data,
        data.copy(data=data.values + 1),
        data.assign_attrs(units="hPa"),
        data.assign_coords(lon=data.lon + 1),
        data.convert_calendar("noleap"),
        data.assign_coords(time=data.indexes["time"].tz_localize("Asia/Tokyo")),
    ]
    assert len({jsonable(one) for one in others}) == len(others)
