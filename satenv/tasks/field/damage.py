"""Files that have lost some of their data, which their libraries fill in without a word."""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError, require_extra
from satenv.jit import F2
from satenv.tasks.field.missing import Packing

_CHUNK_FILE = re.compile(r"(?:c[./])?(\d+(?:[./]\d+)*)")  # in Zarr's formats 2 and 3
_COMMON_SHARE = 0.01  # of the values, from which the fill value is a usual one, like no rain
_FEWEST_UNIFORM = 16  # the fewest values that are not all the fill value by chance
_COPY_AGAIN = "Copy or download it again."

Block = tuple[slice, ...]


def refuse_cut_netcdf(path: Path) -> None:
    """Only the classic formats need it, as HDF5 knows its own length."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    if is_classic and _is_cut_short(path):
        raise InputError(
            f"{path.name} is cut short, or its header is damaged: its {path.stat().st_size:,} "
            f"bytes do not hold the values that the header lists. {_COPY_AGAIN}"
        )


def _is_cut_short(path: Path) -> bool:
    """netCDF-C pads a classic file on disk, but will not read past the end of one in memory."""
    require_extra("field", "Reading a field", "netCDF4")
    import netCDF4

    content = np.memmap(path, mode="r")
    try:
        dataset = netCDF4.Dataset("in memory", memory=content.data)
    except OSError:  # it reads the header in blocks, which may pass the end of a small, whole file
        return _is_shorter_than_its_values(path)
    with dataset:
        dataset.set_auto_maskandscale(False)
        try:
            for variable in dataset.variables.values():
                if variable.size:
                    variable[(-1,) * variable.ndim]  # reads its last value
        except RuntimeError:
            return True
    return False


def _is_shorter_than_its_values(path: Path) -> bool:
    import netCDF4

    try:
        with netCDF4.Dataset(path) as dataset:
            variables = dataset.variables.values()
            listed_bytes = sum(variable.size * variable.dtype.itemsize for variable in variables)
    except OSError:  # not even the header is whole
        return True
    return not 0 < listed_bytes < path.stat().st_size


def refuse_padding(values: F2) -> None:
    """After arithmetic an array forgets its file, but a cut in that file shows in its last map.

    A real map is uniform only at a limit of its variable, as where no rain falls.
    """
    last = values[-1]
    is_uniform = len(last) >= _FEWEST_UNIFORM and last.min() == last.max()
    if is_uniform and values.min() < last[0] < values.max():
        raise InputError(
            f"the last map is {last[0]:g} in every cell, as when a file is cut short. Copy or "
            "download the file again, or leave out such maps."
        )


def refuse_lost_coordinates(array: Any, store: Path) -> None:
    """An axis has distinct values, so Zarr can leave out only a chunk of one value."""
    for name in array.indexes:
        for block in _blocks_without_file(array[name], store):
            if array[name][block].size > 1:
                raise InputError(
                    f"a chunk of {_place_of(array[name], block)} is gone. {_COPY_AGAIN}"
                )


def check_chunks(array: Any, time_dimension: str, store: Path | None) -> list[str]:
    """Refuse a Zarr array that has lost a chunk, and return a warning where it may have.

    Zarr leaves out a chunk that holds only the fill value, so one that is absent need not be lost.
    It is lost if its cells have data at other times, or if it is filled with a number that the
    other chunks seldom hold.
    """
    blocks = _blocks_without_file(array, store) if store else _blocks_of_fill(array)
    if not blocks:
        return []
    values = array.values
    is_absent = np.zeros(values.shape, bool)
    for block in blocks:
        is_absent[block] = True
    fill = values[blocks[0]].flat[0]
    is_fill = np.isnan(values) if np.isnan(fill) else values == fill
    is_common = not is_absent.all() and is_fill[~is_absent].mean() >= _COMMON_SHARE
    if np.isnan(fill):
        is_gap = _gaps(array, time_dimension)
        lost = [block for block in blocks if is_gap[block].any()]
    else:
        lost = [] if is_common else blocks
    if lost:
        raise InputError(
            f"the Zarr store lacks {len(lost):,} of its chunks, the first at "
            f"{_place_of(array, lost[0])}, which Zarr fills with {fill:g}. {_COPY_AGAIN}"
        )
    if is_common:
        return []
    return [
        f"The Zarr store has no chunk at {_place_of(array, blocks[0])}, so those cells have no "
        "data. If they should have, copy or download it again."
    ]


def _gaps(array: Any, time_dimension: str) -> NDArray[np.bool_]:
    """Which values are missing from cells that have data at other times."""
    versions = ["expver"] if "expver" in array.dims else []  # they fill each other's gaps
    is_present = array.notnull().any(versions)
    is_gap = ~is_present & is_present.any(time_dimension)
    return is_gap.broadcast_like(array).transpose(*array.dims).values


def _blocks(shape: tuple[int, ...], chunk: list[int]) -> Iterator[tuple[tuple[int, ...], Block]]:
    """Each chunk's index, and its part of the array."""
    counts = [math.ceil(size / length) for size, length in zip(shape, chunk, strict=True)]
    for index in itertools.product(*map(range, counts)):
        axes = zip(index, chunk, shape, strict=True)
        block = tuple(slice(i * length, min((i + 1) * length, size)) for i, length, size in axes)
        yield index, block


def _blocks_without_file(array: Any, store: Path) -> list[Block]:
    folder = store / str(array.name)
    stored = set()
    for path in folder.rglob("*"):
        match = _CHUNK_FILE.fullmatch(path.relative_to(folder).as_posix())
        if match:
            stored.add(tuple(map(int, re.split(r"[./]", match[1]))))
    chunk = array.encoding.get("shards") or array.encoding["chunks"]
    return [block for index, block in _blocks(array.shape, chunk) if index not in stored]


def _blocks_of_fill(array: Any) -> list[Block]:
    """An array from a Zarr store knows the store's chunks and its fill value, but not its path."""
    lengths = array.encoding.get("preferred_chunks", {})
    if "chunks" not in array.encoding or not set(array.dims) <= set(lengths):
        return []
    fill = array.encoding.get("fill_value", array.encoding.get("_FillValue"))  # formats 3 and 2
    is_fill = Packing.of(array).equals(array.values, fill or 0)
    chunk = [lengths[name] for name in array.dims]
    return [
        block
        for _, block in _blocks(array.shape, chunk)
        if is_fill[block].size >= _FEWEST_UNIFORM and is_fill[block].all()
    ]


def _place_of(array: Any, block: Block) -> str:
    ranges = ", ".join(f"{part.start}:{part.stop}" for part in block)
    return f"{array.name}[{ranges}]"
