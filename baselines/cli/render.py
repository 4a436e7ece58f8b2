"""`satselect render`. The function's docstring is its help."""

from pathlib import Path

from baselines.claims import claim_files
from baselines.cli.parameters import Env, OptionalWhole, Policies, Settings, Whole
from baselines.cli.settings import single_settings
from baselines.output import pictures
from satenv.errors import checked_count
from satenv.scenario import make_scenario


def render(
    *,
    out: Path,
    env: Env = "SatSelect-v0",
    policy: Policies = None,
    seed: Whole = 0,
    step: OptionalWhole = None,
    settings: Settings = None,
) -> None:
    """Draw a policy at work on a world map, or two side by side on the same seed.

    Parameters
    ----------
    out
        Write one step to this `.png` file, or an episode of up to 1,000 steps to this `.gif` file.
    policy
        Draw this policy, which is named as for `bench`. The default is `greedy`. Repeat the flag
        for a second one.
    seed
        Draw the episode that has this seed.
    step
        Draw this step in a PNG, where the default is the middle one, or end a GIF at it. On
        `SatSelectAgile-v0` a step is a decision, and the defaults are 100 and 200.
    """
    scenario = make_scenario(env, single_settings(settings or []))
    seed = checked_count(seed, "seed", 0)
    with claim_files([out]):
        pictures.save_picture(out, scenario, policy or ["greedy"], seed, step)
    print(f"Wrote {out}.")
