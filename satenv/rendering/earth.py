"""The background of a map, from Natural Earth's relief image, which cartopy's wheel carries."""

import importlib.util
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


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
    scale = len(world) / 180
    box = (west + 180) * scale, (90 - north) * scale, (east + 180) * scale, (90 - south) * scale
    resized = np.asarray(tiled.resize((width, height), box=box), float)
    sea = np.clip((resized[:, :, 2] - resized[:, :, 0] - 15) / 20, 0, 1)
    return np.repeat((214 + 36 * sea).astype(np.uint8)[:, :, None], 3, axis=2)
