"""A linear model of a field, and its file, which holds arrays and no pickle."""

import functools
import json
import uuid
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError
from satenv.geometry import geodesy
from satenv.inputs import FilePath
from satenv.jit import F1, F2, I1

FORMAT = {"format": "satenv-field", "format_version": 1}
SHIPPED = Path(__file__).with_name("era5_msl.npz")
_ARRAYS = (
    "latitude_deg",
    "longitude_deg",
    "has_data",
    "family",
    "rates",
    "climate",
    "unresolved",
    "averaging",
)
_BESIDE_A_CELL = 0.6  # of its diagonal, from its centre
_LEAST_NOISE_SHARE = 1e-9  # of the process noise's largest eigenvalue
_POLAR_DEG = 85  # the latitude that the maps of a global field pass


class Cells(NamedTuple):
    """The C cells that have data."""

    latitude_deg: F1
    longitude_deg: F1
    area: F1  # each one's share of the whole


@dataclass(frozen=True, eq=False, repr=False)
class FieldModel:
    """The amplitudes x of r modes on C cells follow dx/dt = L x + noise, about the climate's mean.

    `skill` is measured on the maps that were held out. It has the share of their variance that is
    `resolved` by the modes, and a day's `forecast_mse` beside `persistence_mse`.
    """

    variable: str
    unit: str
    skill: dict[str, float]
    latitude_deg: F1
    longitude_deg: F1
    has_data: NDArray[np.bool_]  # (latitudes, longitudes)
    patterns: F2  # (C, r) each has a mean square of 1
    family: I1  # (r,) modes affect only those of their own family, which lie side by side
    rates: F2  # L, for each hour
    climate: F2  # the covariance of x
    unresolved: F1  # (C,) the variance that the modes leave out
    averaging: F2  # shares of the whole area, and the part of that variance that their means keep
    credit: str = ""

    def __repr__(self) -> str:
        return f"<FieldModel of {self.variable} with {len(self.family)} modes>"

    @functools.cached_property
    def cells(self) -> Cells:
        return cells_of(self.latitude_deg, self.longitude_deg, self.has_data)

    @property
    def variance(self) -> float:
        """Of the field about the climate's mean, as a mean over its area."""
        return float(self.climate.trace() + self.unresolved @ self.cells.area)

    def nearest_cells(self, directions: F2) -> tuple[I1, NDArray[np.bool_]]:
        """The cell nearest to each unit vector, and whether that lies in or beside it."""
        spacing = [np.diff(axis).max() for axis in (self.latitude_deg, self.longitude_deg)]
        chords, cells = self._tree.query(directions)
        return cells, chords <= _BESIDE_A_CELL * np.radians(np.hypot(*spacing))

    @functools.cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(geodesy.normals(self.cells.latitude_deg, self.cells.longitude_deg))

    def dynamics(self, step_s: float) -> tuple[F2, F2]:
        """A = exp(L Δt), and Q = C − A C Aᵀ, made positive, which keeps the climate C steady."""
        from scipy.linalg import expm

        same_family = self.family[:, None] == self.family
        transition = expm(self.rates * (step_s / 3600)) * same_family
        values, axes = np.linalg.eigh(self.climate - transition @ self.climate @ transition.T)
        noise = (
            (axes * np.maximum(values, _LEAST_NOISE_SHARE * values.max())) @ axes.T * same_family
        )
        return transition, (noise + noise.T) / 2

    def save(self, path: FilePath) -> None:
        """Write the model, for `field=path`. The file appears whole or not at all.

        Args:
            path: Where to, by custom with the suffix .npz.
        """
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        arrays["patterns"] = self.patterns.astype(np.float32)
        if self.family.any():  # each mode is one wave round the Earth, so one column tells all
            waves = np.fft.rfft(self.patterns.reshape(*self.has_data.shape, -1), axis=1)
            arrays["patterns"] = waves[:, self.family, np.arange(len(self.family))]
        header = {name: getattr(self, name) for name in ("variable", "unit", "skill", "credit")}
        path = Path(path).expanduser()
        # Not `tempfile`, which on Windows retries a refusal almost without end.
        draft = path.parent / f".{uuid.uuid4().hex}.tmp"
        try:
            stream = draft.open("xb")
            try:
                with stream:
                    np.savez_compressed(stream, header=json.dumps(FORMAT | header), **arrays)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"{path} cannot be written: {error.strerror}. Give another path."
            ) from None

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            model = cls._read(path)
            if model._is_whole():
                return model
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            pass
        raise InputError(f"{path} is not a whole field model. Save it again with satenv.fit_field.")

    @classmethod
    def _read(cls, path: Path) -> Self:
        with path.open("rb") as raw, np.load(raw, allow_pickle=False) as file:
            header = json.loads(file["header"].item())
            stated = {name: header.pop(name) for name in FORMAT}
            if stated != FORMAT:
                raise InputError(
                    f"{path} is {stated}, and this satenv reads {FORMAT}. Upgrade satenv."
                )
            arrays = {name: file[name] for name in _ARRAYS}
            patterns = file["patterns"]
        family = arrays["family"]
        rows, columns = arrays["has_data"].shape
        if patterns.dtype.kind == "c":  # each mode's Fourier coefficient at each latitude
            waves = np.zeros((rows, columns // 2 + 1, len(family)), complex)
            waves[:, family, np.arange(len(family))] = patterns
            patterns = np.fft.irfft(waves, columns, axis=1).reshape(-1, len(family))
        return cls(**header, **arrays, patterns=np.ascontiguousarray(patterns, float))

    def _is_whole(self) -> bool:
        """Whether the arrays' shapes agree, and all their numbers are finite."""
        modes = len(self.family)
        return (
            self.patterns.shape == (len(self.cells.area), modes)
            and self.rates.shape == self.climate.shape == (modes, modes)
            and all(np.isfinite(getattr(self, name)).all() for name in ("patterns", *_ARRAYS))
        )


def is_model_file(path: Path) -> bool:
    """Whether a file is a saved model, whole or damaged, and not some other zip archive."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(64)
    if not head.startswith(b"PK"):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "header.npy" in archive.namelist()
    except zipfile.BadZipFile:
        return b"header.npy" in head  # the name of the first member


def cells_of(latitude_deg: F1, longitude_deg: F1, has_data: NDArray[np.bool_]) -> Cells:
    """The cells of a grid that have data, row by row."""
    heights = np.diff(np.sin(np.radians(edges_of(latitude_deg).clip(-90, 90))))
    row, column = np.nonzero(has_data)
    areas = heights[row] * np.diff(edges_of(longitude_deg))[column]
    return Cells(latitude_deg[row], longitude_deg[column], areas / areas.sum())


def edges_of(centres: F1) -> F1:
    """The n + 1 edges of n cells, each halfway between two centres."""
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def is_global(latitude_deg: F1, longitude_deg: F1, has_data: NDArray[np.bool_]) -> bool:
    """Whether the cells go evenly round the Earth and near both poles, with none missing."""
    even = np.allclose(np.diff(longitude_deg), 360 / len(longitude_deg), rtol=1e-3)
    south, north = edges_of(latitude_deg)[[0, -1]]
    return bool(even and has_data.all() and south < -_POLAR_DEG and north > _POLAR_DEG)
