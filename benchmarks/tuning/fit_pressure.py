"""Make the shipped model again, from six-hourly ERA5 sea-level pressure on a grid of 2.5°.

python benchmarks/tuning/fit_pressure.py era5_msl.zarr
"""

import argparse
import dataclasses

import satenv
from satenv.tasks.field.model import SHIPPED

CREDIT = (
    "Fitted to ERA5 mean sea-level pressure of December 2025 and January 2026. Contains modified "
    "Copernicus Climate Change Service information, under CC BY 4.0."
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps")
    maps = parser.parse_args().maps
    model = dataclasses.replace(satenv.fit_field(maps, "msl"), credit=CREDIT)
    model.save(SHIPPED)
    print(model.skill, f"{SHIPPED.stat().st_size:,} bytes")
