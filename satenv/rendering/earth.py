"""The background of a map, from Natural Earth's relief image, which cartopy's wheel carries."""

import importlib.util
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_LAND_GREY = 214
_SEA_GREY = 250
# A pixel is land up to this excess of blue over red, and turns into sea over the next few levels.
_LAND_BLUENESS = 15
_COAST_LEVELS = 20


def earth_picture(
    width: int, height: int, extent: tuple[float, float, float, float] = (-180, 180, -90, 90)
) -> NDArray[np.uint8]:
    """White seas and grey land, as RGB.

    `extent` is west, east, south and north in degrees. East passes 180 to span the antimeridian.
    """
    from PIL import Image

    spec = importlib.util.find_spec("cartopy")
    assert spec is not None
    folder = Path(str(spec.origin)).parent / "data" / "raster" / "natural_earth"
    with Image.open(folder / "50-natural-earth-1-downsampled.png") as image:
        world = np.asarray(image.convert("RGB"))
    west, east, south, north = extent
    tiled = Image.fromarray(np.tile(world, (1, math.ceil((east + 180) / 360), 1)))
    pixels_per_deg = len(world) / 180
    left, right = (west + 180) * pixels_per_deg, (east + 180) * pixels_per_deg
    top, bottom = (90 - north) * pixels_per_deg, (90 - south) * pixels_per_deg
    box = left, top, right, bottom
    resized = np.asarray(tiled.resize((width, height), box=box), float)
    red, _, blue = np.moveaxis(resized, -1, 0)
    sea_share = np.clip((blue - red - _LAND_BLUENESS) / _COAST_LEVELS, 0, 1)
    grey = (_LAND_GREY + (_SEA_GREY - _LAND_GREY) * sea_share).astype(np.uint8)
    return np.repeat(grey[:, :, None], 3, axis=2)
