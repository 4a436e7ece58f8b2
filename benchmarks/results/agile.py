"""Plan cases of AstroReason-Bench's aeossp_standard, and write that benchmark's solutions.

    python benchmarks/results/agile.py OUT CASE [CASE ...] [--policy ppo]

A case is a folder with mission.yaml, satellites.yaml and tasks.yaml. For each, OUT gets a folder
with the same mission in satenv's ordinary files, and solution.json for that benchmark's verifier.
With a policy, that flies the case in SatSelectAgile-v0, with all requests announced and no clouds.
"""

import argparse
import json
import time
from datetime import datetime
from pathlib import Path

import gymnasium as gym

import baselines
from baselines.writing import write_csv

SENSOR_COLUMNS = {
    "name": "satellite_id",
    "half_angle_deg": "max_off_nadir_deg",
    "slew_rate_deg_s": "max_slew_velocity_deg_per_s",
    "slew_acceleration_deg_s2": "max_slew_acceleration_deg_per_s2",
    "settle_s": "settling_time_s",
    "sensor_type": "sensor_type",
    "battery_wh": "battery_capacity_wh",
    "initial_wh": "initial_battery_wh",
    "charge_w": "sunlit_charge_power_w",
    "idle_w": "idle_power_w",
    "imaging_w": "imaging_power_w",
    "slew_w": "slew_power_w",
}
TARGET_COLUMNS = {
    "name": "task_id",
    "latitude": "latitude_deg",
    "longitude": "longitude_deg",
    "release": "release_time",
    "deadline": "due_time",
    "duration_s": "required_duration_s",
    "sensor_type": "required_sensor_type",
    "weight": "weight",
}


def converted(case, folder):
    """Write the files, and return the keywords of `baselines.plan`."""
    import yaml

    mission, satellites, tasks = (
        yaml.load((case / f"{name}.yaml").read_text(encoding="utf-8"), yaml.CSafeLoader)[name]
        for name in ("mission", "satellites", "tasks")
    )
    lines = [one[key] for one in satellites for key in ("satellite_id", "tle_line1", "tle_line2")]
    (folder / "orbits.tle").write_text("\n".join(lines) + "\n", encoding="utf-8")
    flat = [
        one | one["sensor"] | one["attitude_model"] | one["resource_model"] for one in satellites
    ]
    sensors = [{k: one[v] for k, v in SENSOR_COLUMNS.items()} for one in flat]
    write_csv(folder / "sensors.csv", [row | {"min_sun_elevation_deg": ""} for row in sensors])
    write_csv(
        folder / "targets.csv", [{k: one[v] for k, v in TARGET_COLUMNS.items()} for one in tasks]
    )
    start, end = (datetime.fromisoformat(mission[f"horizon_{x}"]) for x in ("start", "end"))
    return {
        "constellation": folder / "orbits.tle",
        "sensors": folder / "sensors.csv",
        "targets": folder / "targets.csv",
        "target_weight": "weight",
        "start": start,
        "hours": (end - start).total_seconds() / 3600,
        "time_grid_s": mission["action_time_step_s"],
    }


def planned(keywords):
    """The schedule, and the values of greedy, of itself and of the bound, over all weight."""
    plan = baselines.plan(**keywords)
    weight = sum(row["weight"] for row in plan.targets)
    shares = [plan.totals[name] / weight for name in ("greedy_value", "value", "bound")]
    return plan.schedule, [*(f"{share:.4f}" for share in shares), f"{plan.totals['gap']:.2%}"]


def flown(keywords, name):
    """The schedule of a policy, and its value over all weight."""
    env = gym.make("SatSelectAgile-v0", announced=True, clear_sky=1, **keywords).unwrapped
    policy = baselines.make_policy(name, env)
    observation, _ = env.reset(seed=0)
    weight = env.hindsight().problem.requests.value.sum()
    ended = False
    while not ended:
        observation, _, ended, _, _ = env.step(policy.predict(observation)[0])
    schedule = env.schedule
    return schedule, ["", f"{sum(row['value'] for row in schedule) / weight:.4f}", "", ""]


def write_solution(path, schedule):
    names = {
        "satellite_id": "satellite",
        "task_id": "target",
        "start_time": "start",
        "end_time": "end",
    }
    actions = [{"type": "observation"} | {k: row[v] for k, v in names.items()} for row in schedule]
    path.write_text(json.dumps({"actions": actions}), encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("cases", nargs="+", type=Path)
    parser.add_argument("--policy", help="a policy of SatSelectAgile-v0, in place of the planner")
    options = parser.parse_args()
    print("| Case | Greedy | Score | Bound | Gap | CPU seconds |\n|---|--:|--:|--:|--:|--:|")
    for case in options.cases:
        folder = options.out / f"{case.absolute().parent.name}-{case.name}"
        folder.mkdir(parents=True, exist_ok=True)
        keywords = converted(case, folder)
        began = time.process_time()
        schedule, cells = flown(keywords, options.policy) if options.policy else planned(keywords)
        seconds = time.process_time() - began
        write_solution(folder / "solution.json", schedule)
        print(f"| {' | '.join([folder.name, *cells, f'{seconds:.1f}'])} |", flush=True)


if __name__ == "__main__":
    main()
