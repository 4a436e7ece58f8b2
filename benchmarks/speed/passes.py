"""The pass table against TAT-C's, and its growth with satellites, targets and hours.

    python benchmarks/speed/passes.py --planet celestrak_planet.tle --places places.geojson \\
        --starlink celestrak_starlink.tle

TAT-C is the package `tatc`. Times are CPU seconds on one core, after a warm-up, and leave out the
reading of files. Memory is the peak that tracemalloc sees, which includes numpy's arrays.
"""

import argparse
import statistics
import time
import tracemalloc
from datetime import timedelta
from pathlib import Path

import numpy as np

import satenv
from satenv.geometry.walker import walker
from satenv.inputs.ground.loading import load_targets
from satenv.inputs.orbits.loading import load_constellation
from satenv.scenario.survey import WALKER_START

HALF_ANGLE_DEG, PLACES, HOURS, ROUNDS = 30.0, 100, 24, 3


def timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def our_work(constellation, places, hours=HOURS):
    return lambda: satenv.passes(
        constellation=constellation, targets=places, half_angle_deg=HALF_ANGLE_DEG, hours=hours
    )


def tatc_work(path, places, start):
    """All points in one call, which is TAT-C's fast way, and with satenv's geocentric nadir."""
    from tatc.analysis import collect_observations
    from tatc.schemas import GeneralPerturbationsOrbit, Instrument, Point, Satellite

    lines = Path(path).read_text().splitlines()
    cone = Instrument(name="cone", field_of_regard=2 * HALF_ANGLE_DEG, nadir_reference="geocentric")
    satellites = [
        Satellite(
            name=str(int(lines[i + 1][2:7])),
            orbit=GeneralPerturbationsOrbit.from_tle(lines[i + 1 : i + 3]),
            instruments=[cone],
        )
        for i in range(0, len(lines), 3)
    ]
    points = [Point(id=t, latitude=a, longitude=b) for t, (a, b) in enumerate(places)]
    return lambda: collect_observations(points, satellites, start, start + timedelta(hours=HOURS))


def check_agreement(ours, theirs, places):
    """Pair the passes by satellite, place and time, and compare both ends."""
    place = np.hypot(
        theirs.geometry.y.to_numpy()[:, None] - places[:, 0],
        theirs.geometry.x.to_numpy()[:, None] - places[:, 1],
    ).argmin(axis=1)
    start, end = (theirs[name].dt.tz_localize(None).to_numpy() for name in ("start", "end"))
    gaps_s = []
    for row, number in enumerate(theirs["satellite"].astype(int)):
        same = (ours["catalog_number"] == number) & (ours["target_index"] == place[row])
        gap = np.maximum(abs(ours["start"][same] - start[row]), abs(ours["end"][same] - end[row]))
        gaps_s.append((gap / np.timedelta64(1, "s")).min(initial=np.inf))
    paired = [gap for gap in gaps_s if gap < 1]
    print(
        f"Passes: satenv {len(ours['start']):,}, TAT-C {len(theirs):,}, in both {len(paired):,}; "
        f"their ends differ by at most {max(paired):.3f} s"
    )
    if len(paired) < 0.998 * max(len(theirs), len(ours["start"])):
        raise SystemExit("The passes do not agree.")


def against_tatc(path, places):
    constellation = load_constellation(path)
    ours = our_work(constellation, places)
    theirs = tatc_work(path, places, constellation.median_epoch)
    check_agreement(ours(), theirs(), places)
    pairs = [(timed(ours)[0], timed(theirs)[0]) for _ in range(ROUNDS)]
    our_s, their_s = np.median(pairs, axis=0)
    print(
        f"{len(constellation)} satellites, {len(places)} places, {HOURS} h: satenv {our_s:.3f} s, "
        f"TAT-C {their_s:.2f} s, {statistics.median(b / a for a, b in pairs):.0f} times faster"
    )


def report(label, work):
    tracemalloc.start()
    table = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    passes, size = len(table["start"]), sum(column.nbytes for column in table.values())
    del table
    seconds = statistics.median(timed(work)[0] for _ in range(ROUNDS))
    print(
        f"{label:40}{passes:>11,} passes{seconds:8.3f} s"
        f"{peak / 1e6:8.1f} MB at the peak{size / 1e6:8.1f} MB of table"
    )


def scattered(count):
    """Places spread evenly over the sphere."""
    rng = np.random.default_rng(0)
    latitude = np.degrees(np.arcsin(rng.uniform(-1, 1, count)))
    return np.column_stack([latitude, rng.uniform(-180, 180, count)])


def growth():
    for satellites, targets, hours in [(1, 1, 1), (10, 1, 1), (1, 10, 1), (1, 1, 10)]:
        satellites, targets, hours = 136 * satellites, PLACES * targets, HOURS * hours
        fleet = walker(f"97.4:{satellites}/8/1", 500, WALKER_START)
        label = f"{satellites:,} satellites, {targets:,} targets, {hours} h"
        report(label, our_work(fleet, scattered(targets), hours))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--planet", required=True, help="a TLE file with a name for each satellite")
    parser.add_argument("--places", required=True, help=f"a targets file; {PLACES} are taken")
    parser.add_argument("--starlink", help="an orbit file, to fly over 1,000 targets")
    arguments = parser.parse_args()
    targets = load_targets(arguments.places)
    print(f"Half-angle {HALF_ANGLE_DEG:g}°")
    places = np.column_stack([targets.latitude_deg, targets.longitude_deg])[:PLACES]
    against_tatc(arguments.planet, places)
    growth()
    if arguments.starlink:
        fleet = load_constellation(arguments.starlink)
        report(
            f"{len(fleet):,} Starlinks, 1,000 targets, {HOURS} h", our_work(fleet, scattered(1000))
        )


if __name__ == "__main__":
    main()
