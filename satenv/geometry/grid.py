"""The coverage grid, and the satellites' footprints on it as bits.

Each row of cells starts a new word, so all the cells of a word have the same area.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError
from satenv.geometry.geodesy import surface_point_km
from satenv.geometry.visibility import Sensor, Sensors, reach_rad, sees, sensor_of
from satenv.jit import F1, F2, I1, J1, U1, bits, count_bits, inlined, kernel
from satenv.jit.matrices import Vector

_FASTEST_RAD_S = 1.8e-3  # about the Earth's centre: the speed of escape, at the surface
_RADIUS_STEP_KM = 50  # radii are rounded up to this, so that few reaches need working out
_AREA_QUANTUM = 2.0**-52  # areas are multiples of this, so sums and differences of them are exact


class Grid(NamedTuple):
    """R rows from the south and C columns from 180° west, in G words."""

    latitude: F2  # (R, 2) cosine and sine at the cells' centres
    longitude: F2  # (C, 2)
    inside: U1  # (G,) the cells that count
    cell_area: F1  # (G,) one cell's share of the area that counts


class Footprints(NamedTuple):
    """The cells that N satellites see, as E pieces of one word each, sorted by word."""

    cells: U1  # (E,)
    satellite: J1  # (E,)
    word: J1  # (E,)
    word_start: J1  # (G + 1,) word w has the pieces word_start[w] : word_start[w + 1]
    by_satellite: J1  # (E,) the pieces' indices, sorted by satellite
    satellite_start: J1  # (N + 1,) the same, into by_satellite
    area: F1  # (N,) of each whole footprint
    cell_area: F1  # (G,) as in the grid


def centres_deg(grid_deg: float) -> tuple[F1, F1]:
    """The latitudes of the rows and the longitudes of the columns."""
    rows = round(180 / grid_deg)
    return (np.arange(rows) + 0.5) * grid_deg - 90, (np.arange(2 * rows) + 0.5) * grid_deg - 180


def new_grid(grid_deg: float, region: Callable[[F1, F1], NDArray[np.bool_]] | None = None) -> Grid:
    """A cell counts if its centre is in the region; on a sphere its area is ∝ cos(latitude).

    `region` maps the rows' latitudes and the columns' longitudes to a mask.
    """
    latitude_deg, longitude_deg = centres_deg(grid_deg)
    row_words = bits.words_for(len(longitude_deg))
    inside = np.zeros((len(latitude_deg), 64 * row_words), bool)
    inside[:, : len(longitude_deg)] = region(latitude_deg, longitude_deg) if region else True
    if not inside.any():
        raise InputError(
            f"The region holds the centre of no {grid_deg:g}° cell. Enlarge it, or lower grid_deg."
        )
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    share = np.cos(latitude) / (np.cos(latitude) @ inside.sum(axis=1))
    words = np.empty(inside.size // 64, np.uint64)
    bits.pack(inside.ravel(), words)
    return Grid(
        latitude=np.column_stack([np.cos(latitude), np.sin(latitude)]),
        longitude=np.column_stack([np.cos(longitude), np.sin(longitude)]),
        inside=words,
        cell_area=np.repeat(np.floor(share / _AREA_QUANTUM) * _AREA_QUANTUM, row_words),
    )


def most_pieces(grid: Grid, sensors: Sensors, radii_km: F1, swept_s: float = 0.0) -> int:
    """An upper bound on E, for satellites no farther out than `radii_km` that fly for `swept_s`."""
    rows = len(grid.latitude)
    row_words = len(grid.inside) // rows
    travel_rad = _FASTEST_RAD_S * swept_s
    widest = Sensor(sensors.cos_half_angle.min(initial=1), sensors.sin_elevation)
    rounded_km = np.ceil(radii_km / _RADIUS_STEP_KM) * _RADIUS_STEP_KM
    distinct_km, counts = np.unique(rounded_km, return_counts=True)
    rows_spanned = []
    for radius_km in distinct_km:
        span_rad = 2 * reach_rad(widest, radius_km) + travel_rad
        rows_spanned.append(min(rows, int(span_rad / math.pi * rows) + 2))
    return int(counts @ rows_spanned) * row_words


def cell_map(grid: Grid, words: U1) -> NDArray[np.bool_]:
    """Words of the grid as a (rows, columns) array."""
    return bits.unpack(words.reshape(len(grid.latitude), -1), len(grid.longitude))


def trace_footprints(grid: Grid, sensors: Sensors, positions_km: F2, capacity: int) -> Footprints:
    """The footprints of satellites at `positions_km` (N, 3). One at the origin has none."""
    cells = np.empty(capacity, np.uint64)
    word = np.empty(capacity, np.uint32)
    satellite_start = np.zeros(len(positions_km) + 1, np.uint32)
    area = np.zeros(len(positions_km))
    _trace(grid, sensors, positions_km, cells, word, satellite_start, area)
    return _indexed(grid, cells, word, satellite_start, area)


def counted_cells(grid: Grid) -> tuple[I1, F1, F1]:
    """The cells that count: their bits in the grid's words, latitudes and longitudes."""
    rows, columns = np.nonzero(cell_map(grid, grid.inside))
    latitude_deg, longitude_deg = centres_deg(180 / len(grid.latitude))
    row_bits = 64 * len(grid.inside) // len(grid.latitude)
    return rows * row_bits + columns, latitude_deg[rows], longitude_deg[columns]


def listed_footprints(
    grid: Grid, satellites: int, satellite: NDArray[np.int32], bit: I1
) -> Footprints:
    """The footprints in which each `satellite` (P,) sees the cell that has its `bit` (P,)."""
    words = len(grid.inside)
    pieces, piece = np.unique(satellite.astype(np.int64) * words + bit // 64, return_inverse=True)
    cells = np.zeros(len(pieces), np.uint64)
    np.bitwise_or.at(cells, piece, bits.ONE << (bit % 64).astype(np.uint64))
    satellite_of_piece, word = np.divmod(pieces, words)
    area = np.bincount(
        satellite_of_piece, grid.cell_area[word] * np.bitwise_count(cells), satellites
    )
    satellite_start = np.searchsorted(satellite_of_piece, np.arange(satellites + 1)).astype(
        np.uint32
    )
    return _indexed(grid, cells, word.astype(np.uint32), satellite_start, area.astype(float))


def _indexed(grid: Grid, cells: U1, word: J1, satellite_start: J1, area: F1) -> Footprints:
    """Footprints from their pieces, listed by satellite."""
    pieces = int(satellite_start[-1])
    result = Footprints(
        cells=np.empty(pieces, np.uint64),
        satellite=np.empty(pieces, np.uint32),
        word=np.empty(pieces, np.uint32),
        word_start=np.zeros(len(grid.inside) + 1, np.uint32),
        by_satellite=np.empty(pieces, np.uint32),
        satellite_start=satellite_start,
        area=area,
        cell_area=grid.cell_area,
    )
    _sort_by_word(cells[:pieces], word[:pieces], result)
    return result


@kernel
def _trace(
    grid: Grid, sensors: Sensors, positions_km: F2, cells: U1, word: J1, start: J1, area: F1
) -> None:
    """List the pieces by satellite, by a scanline fill outwards from the point under each.

    In each row a footprint is one run of cells, which may wrap round. `cells` and `word` are (E,),
    `start` is (N + 1,) and `area` is (N,), as in `Footprints`.
    """
    rows, columns = len(grid.latitude), len(grid.longitude)
    row_words = len(grid.inside) // rows
    count = 0
    for j in range(len(positions_km)):
        x, y, z = positions_km[j, 0], positions_km[j, 1], positions_km[j, 2]
        radius_km = math.sqrt(x * x + y * y + z * z)
        if radius_km > 0:
            sensor = sensor_of(sensors, j)
            nadir_row = (math.asin(z / radius_km) / math.pi + 0.5) * rows - 0.5
            reach_rows = reach_rad(sensor, radius_km) / math.pi * rows
            nadir_column = math.floor((math.atan2(y, x) / math.tau + 0.5) * columns - 0.5)
            first_row = max(0, math.ceil(nadir_row - reach_rows))
            end_row = min(rows, int(nadir_row + reach_rows) + 1)
            for row in range(first_row, end_row):
                west = _run_length(grid, sensor, (x, y, z), row, nadir_column, -1)
                east = _run_length(grid, sensor, (x, y, z), row, nadir_column + 1, 1)
                first_column = (nadir_column + 1 - west) % columns
                length = west + east
                for index in range(row_words):
                    w = row * row_words + index
                    first_bit = first_column - 64 * index
                    run = _span(first_bit, length) | _span(first_bit - columns, length)
                    if run & grid.inside[w]:
                        cells[count] = run & grid.inside[w]
                        word[count] = w
                        area[j] += grid.cell_area[w] * count_bits(cells[count])
                        count += 1
        start[j + 1] = count


@inlined
def _run_length(
    grid: Grid, sensor: Sensor, satellite_km: Vector, row: int, column: int, direction: int
) -> int:
    """How many cells are seen in one direction from `column`, up to half the row.

    Most runs are short, so it is an exponential search, which ends in a bisection.
    """
    columns = len(grid.longitude)
    cos_latitude, sin_latitude = grid.latitude[row, 0], grid.latitude[row, 1]
    longest_seen = 0
    shortest_unseen = columns // 2 + 1
    while shortest_unseen - longest_seen > 1:
        length = min((longest_seen + shortest_unseen) // 2, 2 * longest_seen + 4)
        last_column = column + direction * (length - 1)
        if last_column < 0:
            last_column += columns
        elif last_column >= columns:
            last_column -= columns
        up = (
            cos_latitude * grid.longitude[last_column, 0],
            cos_latitude * grid.longitude[last_column, 1],
            sin_latitude,
        )
        if sees(sensor, satellite_km, surface_point_km(up), up):
            longest_seen = length
        else:
            shortest_unseen = length
    return longest_seen


@inlined
def _span(first: int, length: int) -> np.uint64:
    """The part of the bits first : first + length that lies in one word."""
    low, high = max(first, 0), min(first + length, 64)
    if low >= high:
        return bits.NONE
    return (~bits.NONE >> np.uint64(64 - (high - low))) << np.uint64(low)


@kernel
def _sort_by_word(cells: U1, word: J1, out: Footprints) -> None:
    """A counting sort of the pieces that `_trace` listed."""
    for w in word:
        out.word_start[w] += 1
    for w in range(1, len(out.word_start)):
        out.word_start[w] += out.word_start[w - 1]
    for j in range(len(out.area) - 1, -1, -1):
        for piece in range(out.satellite_start[j], out.satellite_start[j + 1]):
            out.word_start[word[piece]] -= 1
            position = out.word_start[word[piece]]
            out.by_satellite[piece] = position
            out.cells[position] = cells[piece]
            out.satellite[position] = j
            out.word[position] = word[piece]
