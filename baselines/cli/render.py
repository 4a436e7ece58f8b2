"""`satselect render`. The function's docstring is its help."""

from pathlib import Path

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
        NAME.png for one step, or NAME.gif for an episode.
    policy
        As for bench; greedy by default.
    seed
        Of the episode.
    step
        The step of a PNG (by default the middle one), or the last of a GIF.
    """
    scenario = make_scenario(env, single_settings(settings or []))
    pictures.save_picture(out, scenario, policy or ["greedy"], checked_count(seed, "seed", 0), step)
    print(f"Wrote {out}.")
