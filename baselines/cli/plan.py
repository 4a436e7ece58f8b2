"""`satselect plan`. The function's docstring is its help."""

from pathlib import Path

from baselines.cli.parameters import Env, Settings, Whole, protect_inputs
from baselines.cli.settings import single_settings
from baselines.planning.plan import make_plan, plan_files
from satenv.inputs import checked_count
from satenv.scenario import make_scenario


def plan(
    *,
    out: Path,
    env: Env = "SatSelect-v0",
    policy: str = "greedy",
    seed: Whole = 0,
    settings: Settings = None,
) -> None:
    """Run one policy on a mission, and write the schedule and a summary for each target.

    Parameters
    ----------
    out
        NAME.json, or NAME.csv with the summary in NAME-targets.csv.
    policy
        As for bench.
    seed
        Fixes the weather, and whatever else is drawn.
    """
    scenario, files = make_scenario(env, single_settings(settings or [])), plan_files(out)
    protect_inputs(files, [scenario])
    result = make_plan(scenario, policy, checked_count(seed, "seed", 0), progress=True)
    result.save(out)
    seen = sum(target["looks"] > 0 for target in result.targets)
    print(
        f"{len(result.schedule):,} taskings in {scenario.horizon:,} steps see {seen:,} of "
        f"{len(result.targets):,} targets. Wrote {' and '.join(map(str, files))}."
    )
