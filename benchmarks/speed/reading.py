"""Reading 200,000 targets against pandas, and refusing more."""

import argparse
import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import ratio, repeated

import satenv
from satenv.limits import MAX_TARGETS

REFUSAL = """
import sys, time, satenv
start = time.perf_counter()
try:
    satenv.load_targets(sys.argv[1])
except satenv.InputError as error:
    assert "limit" in str(error), error
    peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
    print(f"{time.perf_counter() - start:.1f} s, {int(peak.split()[1]) / 1000:.0f} MB")
"""


def places(count):
    drawn = np.random.default_rng(0).uniform((-80, -180, 1), (80, 180, 9), (count, 3)).round(5)
    frame = pd.DataFrame(drawn, columns=["lat", "lon", "value"])
    return frame.assign(name=[f"Site {i}" for i in range(count)])


def write(path, frame):
    rows = frame.itertuples(index=False)
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
    elif path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    elif path.suffix == ".json":
        frame.to_json(path, orient="records")
    elif path.suffix == ".geojson":
        points = [({"type": "Point", "coordinates": [r.lon, r.lat]}, r.name) for r in rows]
        found = [{"type": "Feature", "geometry": g, "properties": {"name": n}} for g, n in points]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": found}))
    else:
        mark = (
            "<Placemark><name>{}</name><Point><coordinates>{},{}</coordinates></Point></Placemark>"
        )
        body = "".join(mark.format(row.name, row.lon, row.lat) for row in rows)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", f"<kml><Document>{body}</Document></kml>")
    return path


def main(folder):
    path = write(folder / "plain.csv", places(MAX_TARGETS))
    ours = repeated(lambda: satenv.load_targets(path, weight="value"), 1)
    times, ours_s, theirs_s = ratio(ours, repeated(lambda: pd.read_csv(path), 1), 7)
    print(f"{MAX_TARGETS:,} rows: {ours_s:.2f} s, {times:.1f} times pandas's {theirs_s:.2f} s")
    for count in (MAX_TARGETS + 1, 1_200_000):
        frame = places(count)
        for suffix in ("csv", "json", "geojson", "kmz", "xlsx"):
            if suffix == "xlsx" and count >= 2**20:  # more rows than a sheet has
                continue
            path = write(folder / f"many.{suffix}", frame)
            print(f"Refusing {count:,} as .{suffix}: ", end="", flush=True)
            subprocess.run([sys.executable, "-c", REFUSAL, path], check=True)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
