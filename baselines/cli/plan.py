"""`satselect plan`. The function's docstring is its help."""

import shlex
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from cyclopts import Parameter

from baselines.claims import claim_files
from baselines.cli.mission_flags import HalfAngle, Hours, Orbits, Sensors, Targets, mission_keywords
from baselines.cli.parameters import ID_CHOICES, Settings, Whole
from baselines.evaluation.policy_names import is_path, saved_file
from baselines.planning.missions import prepare
from baselines.planning.posing import IMAGING, warn_of_defaults
from baselines.planning.report.episode_plan import make_plan
from baselines.planning.report.page import write_plan_page
from baselines.planning.report.saving import mission_files, page_files, page_of, save_plan
from baselines.planning.report.tables import plan_files
from baselines.planning.solved_plan import SolvedPlan
from baselines.writing import protect_inputs
from satenv import InputError
from satenv.agile import AGILE_ID
from satenv.errors import checked_count
from satenv.scenario import make_scenario
from satenv.tasks import preset_of

_Env = Annotated[
    str | None,
    Parameter(help=f"Without `--orbits`, play this id, by default the first: {ID_CHOICES}."),
]


class _OtherInputs(NamedTuple):
    """The files that a run reads and that its scenario does not name."""

    scenario: str | None
    policy: str | None

    def files(self) -> list[Path]:
        files = []
        if self.policy and is_path(self.policy):
            files.append(saved_file(self.policy))
        if self.scenario:
            files.append(Path(self.scenario).expanduser())
        return files


def plan(
    *,
    out: Path,
    orbits: Orbits = None,
    targets: Targets = None,
    half_angle: HalfAngle = None,
    sensors: Sensors = None,
    hours: Hours = None,
    total_budget: float | None = None,
    time_limit: float | None = None,
    report: Path | None = None,
    env: _Env = None,
    policy: str | None = None,
    seed: Whole = 0,
    settings: Settings = None,
) -> None:
    """Plan which satellite images which target when, with a bound on what any plan could earn.

    With `--orbits` it plans your mission, for 24 hours by default, and draws nothing at random.
    Sensors with slew rates give a plan of single images, with the turns between them. Without
    `--orbits`, it runs one policy for one episode of an id.

    Parameters
    ----------
    out
        Write the plan to this `.csv` or `.json` file, or with `--orbits` to a `.geojson` file. For
        `NAME.csv`, the summary of the targets goes to `NAME-targets.csv`.
    total_budget
        Let the whole plan cost at most this much. With `--orbits`, a recording costs 1 unless
        you give `costs`.
    time_limit
        Stop the search after this many seconds. The default is 20, and a plan with slews has no
        limit.
    report
        Write a web page with the totals, a map, timelines and the value of other budgets to this
        `.html` file.
    policy
        Use this policy from `satselect list`, or this saved agent, in place of the solver. Without
        `--orbits`, the default is `greedy`.
    seed
        Seed whatever is drawn at random. With `--orbits`, only a policy that samples draws
        anything.
    """
    mission_flags = {
        "--targets": targets,
        "--half-angle": half_angle,
        "--sensors": sensors,
        "--hours": hours,
        "--time-limit": time_limit,
        "--report": report,
    }
    for flag, value in mission_flags.items():
        if value is not None and not orbits:
            raise InputError(
                f"{flag} is for planning a real mission. Give --orbits FILE too, or leave it out."
            )
    keywords = mission_keywords(
        settings or [],
        orbits=orbits or None,
        targets=targets,
        half_angle=half_angle,
        sensors=sensors,
        total_budget=total_budget,
    )
    seed = checked_count(seed, "seed", 0)
    if env is not None and preset_of(env) == AGILE_ID:
        raise InputError(
            f"{env} is for agents, and has no plan of whole steps. For an agile plan, leave --env "
            "out, and give --orbits, --targets and --sensors."
        )
    if not orbits:
        _run_episode(env or "SatSelect-v0", keywords, policy or "greedy", seed, out)
        return

    if env is not None and preset_of(env) != IMAGING:
        raise InputError(f"--orbits plans on {IMAGING}, not on {env}. Leave --env out.")
    files = mission_files(out)
    outputs = files + page_files(report)
    mission = prepare(keywords, hours, policy, time_limit)
    other_inputs = _OtherInputs(keywords.get("scenario"), policy)
    protect_inputs(outputs, [mission.posed.scenario, other_inputs])
    with claim_files(outputs):
        solved = mission.solve(policy, seed, progress=True)
        save_plan(solved, files)
        if report is not None:
            flags = {
                "--orbits": orbits,
                **mission_flags,
                "--total-budget": total_budget,
                "--policy": policy,
                "--seed": seed or None,
                "--set": settings,
                "--out": out,
            }
            write_plan_page(page_of(solved, _command_line(flags)), report)
    _describe(solved)
    print(f"Wrote {' and '.join(map(str, outputs))}.")


def _command_line(flags: Mapping[str, object]) -> str:
    """The command with these flags. One with a list is repeated, and one with None is left out."""
    words = ["satselect", "plan"]
    for flag, value in flags.items():
        if isinstance(value, list):
            for item in value:
                words += [flag, str(item)]
        elif value is not None:
            words += [flag, str(value)]
    return shlex.join(words)


def _describe(solved: SolvedPlan) -> None:
    print(f"{solved.title()}, for {solved.period()}.")
    for sentence in solved.column_sentences():
        print(textwrap.fill(sentence, width=100, break_on_hyphens=False))
    if solved.assumptions:
        print(textwrap.fill(" ".join(["Assumed:", *solved.assumptions]), width=100))
    totals = solved.labelled_totals()
    label_width = max(len(label) for label, _ in totals)
    for label, text in totals:
        print(f"  {label:{label_width}}  {text}")
    if not solved.schedule:
        print(solved.why_empty())


def _run_episode(env: str, keywords: dict[str, Any], policy: str, seed: int, out: Path) -> None:
    if out.suffix.lower() == ".geojson":
        raise InputError(f"{out}: GeoJSON needs --orbits. Give that, or a .csv or .json name.")
    scenario = make_scenario(env, keywords)
    files = plan_files(out)
    protect_inputs(files, [scenario, _OtherInputs(keywords.get("scenario"), policy)])
    warn_of_defaults(scenario, keywords)
    with claim_files(files):
        episode = make_plan(scenario, policy, seed, progress=True)
        episode.save(out)
    sentence = f"{len(episode.schedule):,} taskings in {scenario.horizon:,} steps"
    if episode.targets:
        with_looks = [target for target in episode.targets if target["looks"] > 0]
        sentence += f" see {len(with_looks):,} of {len(episode.targets):,} targets"
    print(f"{sentence}. Wrote {' and '.join(map(str, files))}.")
