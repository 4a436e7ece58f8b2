"""How an agile plan's time grows with the hours and the fleet, for targets wanted every 12 hours.

python benchmarks/speed/agile_growth.py volcanoes.csv
"""

import argparse
import time

import baselines

CAMERA = {
    "name": "*",
    "half_angle_deg": 30,
    "slew_rate_deg_s": 2,
    "slew_acceleration_deg_s2": 0.5,
    "settle_s": 3,
    "image_s": 10,
}
TENFOLD = [  # pairs of (fleet, hours)
    (("4/2/1", 12), ("4/2/1", 120)),
    (("4/2/1", 12), ("40/10/1", 12)),
    (("10/5/1", 12), ("100/10/1", 12)),
]


def seconds(targets, fleet, hours):
    began = time.process_time()
    baselines.plan(
        constellation=f"star:97:{fleet}",
        altitude_km=500,
        sensors=[CAMERA],
        targets=targets,
        revisit_hours=12,
        hours=hours,
    )
    return time.process_time() - began


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets")
    targets = parser.parse_args().targets
    seconds(targets, *TENFOLD[0][0])  # to compile
    for small, large in TENFOLD:
        first, second = (seconds(targets, *size) for size in (small, large))
        print(f"{small} to {large}: {second / first:.1f} times, from {first:.1f} s", flush=True)
