import io
import pickle
import shutil

import gymnasium as gym
import numpy as np
import pytest
from field_samples import fingerprint, globe, region, xr
from support import DATA, FIELD, ROOT, needs_data, started

import baselines
import satenv
from baselines.cli import main
from satenv import InputError, InputWarning, limits

pytestmark = pytest.mark.filterwarnings(
    "ignore:numpy.ndarray size changed", "ignore:Consolidated metadata"
)
SHORT = {"modes": 8, "horizon": 10, "measurement_noise": 1}


@pytest.mark.parametrize("make", [globe, region])
def test_the_fit_finds_the_waves_that_were_put_in(make):
    model = satenv.fit_field(make(times=2400), modes=8)
    rates = np.linalg.eigvals(model.rates) * 6
    assert model.unit == "hPa"
    assert model.skill["resolved"] > 0.99
    assert model.skill["forecast_mse"] < model.skill["persistence_mse"]
    np.testing.assert_allclose(np.exp(rates.real), 0.95, atol=0.025)
    np.testing.assert_allclose(np.abs(rates.imag), 0.15, atol=0.03)
    a, q = model.dynamics(3600)
    np.testing.assert_allclose(
        a @ model.climate @ a.T + q, model.climate, atol=1e-3 * model.climate.max()
    )


FORMS = {
    "renamed": lambda a: a.rename(lat="Latitude", lon="longitude", time="valid_time"),
    "by units": lambda a: a.assign_coords(
        lat=a.lat.assign_attrs(units="degrees_north"),
        lon=a.lon.assign_attrs(standard_name="longitude"),
    ).rename(lat="y", lon="x"),
    "transposed": lambda a: a.transpose("lon", "time", "lat"),
    "falling": lambda a: a.isel(lat=slice(None, None, -1), time=slice(None, None, -1)),
    "from -180": lambda a: a.assign_coords(lon=(a.lon + 180) % 360 - 180).sortby("lon"),
    "one level": lambda a: a.expand_dims(level=[850]),
    "in hPa": lambda a: (a / 100).assign_attrs(units="hPa"),
    "a dataset": lambda a: a.to_dataset().assign(height=a.isel(time=0, drop=True)),
    "no leap years": lambda a: a.convert_calendar("noleap"),
    "a meridian twice": lambda a: xr.concat(
        [a, a.isel(lon=[0]).assign_coords(lon=a.lon[:1].values + 360)], "lon"
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("make", [globe, region])
def test_every_usual_form_gives_the_same_model(make, form):
    assert fingerprint(FORMS[form](make())) == pytest.approx(fingerprint(make()), rel=1e-6)


@pytest.mark.parametrize("name", ["a.nc", "classic.cdf", "a.zarr"])
def test_a_file_gives_the_arrays_episodes_and_is_left_alone(name, tmp_path):
    data, path = region().to_dataset().assign(other=2 * region()), tmp_path / name
    if name.endswith("zarr"):
        data.to_zarr(path)
    else:
        data.to_netcdf(path, format="NETCDF4" if name == "a.nc" else "NETCDF3_CLASSIC")
    before = sorted(tmp_path.rglob("*"))
    ours, theirs = (
        baselines.evaluate(FIELD, "greedy", 2, **SHORT | source).episodes
        for source in ({"field": path, "field_variable": "msl"}, {"field": region()})
    )
    assert [e["squared_error"] for e in ours] == pytest.approx([e["squared_error"] for e in theirs])
    assert sorted(tmp_path.rglob("*")) == before
    with pytest.raises(InputError, match=r"\['msl', 'other'\]. Choose one with field_variable"):
        gym.make(FIELD, field=path)
    assert (
        main(["bench", "--env", FIELD, "--set", f"field={path}", "--set", "field_variable=mls"])
        == 2
    )


def test_the_truth_is_the_last_third_and_cubic_in_time():
    data = globe()
    later = data.copy(
        data=data.values
        + 1e4
        * (np.arange(360) >= 240)[:, None, None]
        * np.cos(np.radians(data.lon.values))
        * np.cos(np.radians(data.lat.values))[:, None]
    )
    with pytest.warns(InputWarning, match="does not beat persistence"):
        changed = started(FIELD, field=later, **SHORT)
    plain = started(FIELD, field=data, **SHORT)
    assert changed.problem.objective(range(48)) == pytest.approx(plain.problem.objective(range(48)))
    truth = plain.task_state.belief.real
    assert np.abs(changed.task_state.belief.real - truth).max(axis=1).min() > 10
    fourth = np.abs(np.diff(truth, 4, axis=0)).max(axis=1)
    assert 0.3 < np.mean(fourth < 1e-9) < 0.6  # within one piece of the spline


def test_targets_and_looks_keep_to_the_cells_that_have_data():
    data = region().where(lambda a: a.lon > 170)
    env = started(FIELD, field=data, targets=500, **SHORT)
    east = env.targets.longitude_deg % 360
    assert 172.5 <= east.min() < 175 < 230 < east.max() <= 232.5
    assert np.mean(env.targets.latitude_deg < 35) > 0.55  # by area
    x, y, _ = env.positions_km.T
    assert not env.field_outlook().rows[0, (x > 0) & (y > 0) & (np.hypot(x, y) > 6000)].any()
    with pytest.raises(InputError, match="no data at 1 of the targets"):
        gym.make(FIELD, field=data, targets=[(30, -150), (30, 150)], **SHORT)


@pytest.mark.parametrize("make", [globe, region])
def test_a_saved_model_opens_without_pickles_and_is_simulated(make, tmp_path):
    model, path = satenv.fit_field(make(), modes=7), tmp_path / "model"
    model.save(path)
    assert all(part.dtype != object for part in np.load(path, allow_pickle=False).values())
    ours, theirs = (started(FIELD, field=source, horizon=3) for source in (path, model))
    assert ours.task.model.skill == model.skill
    assert ours.step(np.ones(48))[1] == pytest.approx(theirs.step(np.ones(48))[1], rel=1e-5)
    assert not len(ours.task_state.belief.real)
    assert pickle.loads(pickle.dumps(ours)).step(np.ones(48))[1] == ours.step(np.ones(48))[1]


def test_a_model_of_the_first_format_opens():
    model = started(FIELD, field=ROOT / "tests/stored/field-1.npz", horizon=2).task.model
    assert model.patterns.shape == (209, 4)
    assert model.skill["resolved"] == pytest.approx(0.9, abs=0.1)


def with_hole(array):
    array[5, 2, 3] = np.nan
    return array


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda a: a.expand_dims(level=[500, 850]), "2 values of level.*isel"),
        (lambda a: a.drop_isel(time=50), "gap of 12 h after 2025-01-13T06"),
        (lambda a: a.isel(time=[0, *range(360)]), "gap of 0 h"),
        (with_hole, "1 maps have gaps.*interpolate_na"),
        (lambda a: a.isel(time=slice(30)), "too few for 8 modes. Give modes=4"),
        (lambda a: a.isel(time=slice(50)), "spans 96 h, and an episode needs 120"),
        (lambda a: a * np.nan, "every value is missing"),
        (lambda a: a * 0 + 5, "fewer than 8 ways"),
        (lambda a: a.rename(lat="row"), "is an axis of latitude"),
        (lambda a: a.assign_coords(lat=a.lat * 1e5), "latitudes"),
        (lambda a: a.assign_coords(time=np.arange(360)), "axis of dates"),
        (lambda a: a.isel(time=0), "over time, latitude and longitude"),
        (lambda a: a.values[:3], "give a file, or an xarray.DataArray"),
        (lambda a: "https://example.invalid/a.nc", "none is opened"),
        (lambda a: "nowhere.nc", "no field at"),
    ],
)
@pytest.mark.filterwarnings("ignore:The model of msl does not beat")
def test_a_fault_is_named_with_its_cure(change, words):
    with pytest.raises(InputError, match=words):
        gym.make(FIELD, field=change(region()), modes=8)


def test_a_field_past_the_limit_is_refused_before_it_is_read(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FIELD_VALUES", 1000)
    with pytest.raises(InputError, match=r"past the limits.*coarsen"):
        satenv.fit_field(region())


def test_a_field_is_refused_by_other_objectives():
    with pytest.raises(InputError, match="field applies only"):
        gym.make("SatSelect-v0", field=region())


def test_damaged_files_are_refused(tmp_path):
    saved, pickled = (ROOT / "tests/stored/field-1.npz").read_bytes(), io.BytesIO()
    np.savez(pickled, header=np.array({}, object))
    cases = {
        b"lat,lon\n": "not NetCDF",
        b"": "not NetCDF",
        b"CDF\x01\0\0": "cannot be read|cut short",
        b"GRIB junk": "cannot be read",
    }
    cases |= dict.fromkeys(
        [saved[:-99], saved[:500] + bytes(99) + saved[599:], pickled.getvalue()],
        "not a whole field model",
    )
    for i, (content, words) in enumerate(cases.items()):
        (tmp_path / f"{i}.nc").write_bytes(content)
        with pytest.raises(InputError, match=words):
            gym.make(FIELD, field=tmp_path / f"{i}.nc")


@needs_data
def test_februarys_error_is_within_a_factor_of_the_mse_and_the_shipped_model_is_made_again():
    path = DATA / "fields/era5_msl.zarr"
    assert satenv.fit_field(path).skill == pytest.approx(started(FIELD).task.model.skill)
    (row,) = baselines.evaluate(FIELD, "paced", 20, field=path).summary
    assert 1 / 1.7 < row["squared_error"] / row["mse"] < 1.7


@needs_data
def test_the_regional_files_run(tmp_path):
    assert (
        started(FIELD, steps=72, field=DATA / "fields/ncep_air.zarr").task.model.skill["resolved"]
        > 0.9
    )
    grib = shutil.copy(DATA / "fields/era5_t2m_uk.grib", tmp_path)
    with pytest.warns(InputWarning, match="does not beat persistence"):
        assert started(FIELD, steps=72, field=grib).task.model.unit == "K"
    assert len(list(tmp_path.iterdir())) == 1
