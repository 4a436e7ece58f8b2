"""Files that are cut short, have lost a chunk, or are in an archive."""

import shutil

import numpy as np
import pytest
from field_samples import fingerprint, region, xr

import satenv
from satenv import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings(
    "ignore:numpy.ndarray size changed", "ignore:Consolidated metadata"
)
PACKED = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 1e5, "_FillValue": -32_768}


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def store_of(data, folder, chunks=(90, 6, 10), zarr_format=2, **encoding):
    path = folder / "a.zarr"
    encodings = {"msl": {"chunks": chunks, **encoding}, "time": {"chunks": (90,)}}
    data.to_dataset().to_zarr(
        path, zarr_format=zarr_format, encoding=encodings, write_empty_chunks=False
    )
    return path


@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
def test_a_classic_file_that_is_cut_short_is_refused(kind, unlimited, tmp_path):
    path = tmp_path / "a.nc"
    region().to_netcdf(path, format=kind, engine="netcdf4", unlimited_dims=unlimited)
    assert fingerprint(path) == fingerprint(region())
    for size in (-4, -30_000, 100):
        cut(path, size)
        with pytest.raises(InputError, match="is cut short"):
            satenv.fit_field(path, modes=8)


@pytest.mark.filterwarnings("ignore:The model of msl does not beat persistence")
def test_a_small_classic_file_is_whole(tmp_path):
    data = region()[:60, ::6, ::10].assign_attrs(history="x" * 4000)
    data.to_netcdf(tmp_path / "a.nc", format="NETCDF3_CLASSIC", encoding={"msl": PACKED})
    assert satenv.fit_field(tmp_path / "a.nc", modes=2).has_data.all()


def test_an_array_from_a_cut_file_is_refused_even_after_arithmetic(tmp_path):
    path = tmp_path / "a.nc"
    data = region().coords.to_dataset().assign(msl=region())
    data.to_netcdf(path, format="NETCDF3_CLASSIC", encoding={"msl": PACKED})
    cut(path, -7000)
    with xr.open_dataarray(path) as array:
        for given in (array, array + 1):
            with pytest.raises(InputError, match="is cut short"):
                satenv.fit_field(given, modes=8)


@pytest.mark.parametrize(
    ("options", "chunk"),
    [
        ({}, "1.0.1"),
        ({"_FillValue": None}, "1.0.1"),
        ({"zarr_format": 3, **PACKED}, "c/1/0/1"),
        ({"zarr_format": 3, "chunks": (45, 6, 10), "shards": (90, 6, 10)}, "c/1/0/1"),
    ],
)
def test_a_store_that_has_lost_a_chunk_is_refused(options, chunk, tmp_path):
    path = store_of(region(), tmp_path, **options)
    assert fingerprint(path) == pytest.approx(fingerprint(region()), rel=1e-2)
    (path / "msl" / chunk).unlink()
    with pytest.raises(InputError, match=r"lacks 1 of its chunks.*msl\[90:180, 0:6, 10:19\]"):
        satenv.fit_field(path, modes=8)
    with pytest.raises(InputError, match=r"lacks 1 of its chunks|have gaps"):
        satenv.fit_field(xr.open_zarr(path).msl, modes=8)


def test_a_lost_chunk_of_an_axis_is_named(tmp_path):
    path = store_of(region(), tmp_path)
    (path / "time/2").unlink()
    with pytest.raises(InputError, match=r"time\[180:270\] is gone"):
        satenv.fit_field(path, modes=8)


def test_a_chunk_that_may_be_lost_gets_a_warning(tmp_path):
    path = store_of(region(), tmp_path, chunks=(360, 6, 10))
    (path / "msl/0.0.0").unlink()
    with pytest.warns(InputWarning, match=r"no chunk at msl\[0:360, 0:6, 0:10\]"):
        assert satenv.fit_field(path, modes=8).has_data.sum() == 209 - 60


@pytest.mark.parametrize("fill", [np.nan, 0.0])
def test_chunks_that_hold_only_the_fill_value_may_be_left_out(fill, tmp_path):
    rain = (region() - 1e5).clip(min=0).assign_attrs(units="mm")
    rain[:, :7, :11] = fill
    path = store_of(rain, tmp_path, zarr_format=3, fill_value=fill)
    assert not (path / "msl/c/0/0/0").exists()
    assert fingerprint(path) == fingerprint(xr.open_zarr(path).msl) == fingerprint(rain)


@pytest.mark.parametrize(
    ("kind", "words"), [("zip", "a zip archive"), ("tar", "a tar archive"), ("gztar", "gzip")]
)
def test_an_archive_is_named(kind, words, tmp_path):
    (tmp_path / "maps").mkdir()
    region().to_netcdf(tmp_path / "maps/a.nc")
    archive = shutil.make_archive(tmp_path / "download", kind, tmp_path / "maps")
    with pytest.raises(InputError, match=f"{words}.*Unpack it"):
        satenv.fit_field(archive)
