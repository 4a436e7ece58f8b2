"""The subcommands. Their docstrings are the help."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, Parameter

import satenv
from baselines.cli.numbers import OptionalWhole, Whole
from baselines.cli.settings import parse_settings, single_settings
from baselines.evaluation.journal import discard_journal
from baselines.evaluation.results import Results
from baselines.evaluation.sweeps import evaluate, grid_of
from baselines.learning.recipes import make_recipe
from baselines.output import pictures, tables
from baselines.output.report import page
from baselines.planning.plan import make_plan, plan_files
from baselines.policies.names import line_up
from baselines.reproduction.experiments import reproduce_paper
from satenv import InputError
from satenv.inputs import check_writable, checked_count, require_extra
from satenv.scenario import Scenario, make_scenario

app = App(
    "satselect",
    help="Compare policies for satellite sensor selection, and plan missions with them.",
    version=satenv.__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
Env = Annotated[
    str,
    Parameter(help="SatSelect-v0, SatSelectCoverage-v0, SatSelectRobust-v0 or SatSelectOps-v0."),
]
Settings = Annotated[
    list[str] | None,
    Parameter(
        name="--set",
        json_list=False,
        help="A keyword of the environment, as budget=50. Repeat for more.",
    ),
]
Policies = Annotated[list[str] | None, Parameter(json_list=False)]


@app.command
def bench(
    *,
    env: Env = "SatSelect-v0",
    policy: Policies = None,
    episodes: Whole = 10,
    seed: Whole = 0,
    settings: Settings = None,
    check: bool = False,
    oracle: Literal["fast", "lp", "exact"] | None = None,
    delta: float | None = None,
    jobs: Whole = 1,
    scheduler: str | None = None,
    json: Path | None = None,
    csv: Path | None = None,
    report: Path | None = None,
    saved: Annotated[Path | None, Parameter(name="--from")] = None,
) -> None:
    """Run policies on the same seeded episodes, and compare them.

    Several values, as in --set budget=10,25,50, run the whole grid. With an output file, episodes
    are saved as they finish, and the same command resumes an interrupted run.

    Parameters
    ----------
    policy
        mrg, drg, wssa (each also as mrg:60, with a sample size), greedy, polished, optimal, paced,
        capped (also as capped:13, with its cap), ppo, topk, random, all, or the path of a saved
        agent. Repeat for more. Loading a Stable-Baselines3 zip runs the pickles in it and in its
        VecNormalize file, so trust them first. By default, all that suit.
    episodes
        For each policy.
    seed
        Of the first episode.
    check
        Certify every decision against the optimum and the theorems.
    oracle
        How the check brackets the optimum; fast by default. Implies --check.
    delta
        The theorems' chance of failure; 0.05 by default. Implies --check.
    jobs
        Local processes to run in.
    scheduler
        The address of a Dask scheduler to run on.
    json
        Save everything here.
    csv
        Save a row for each episode here.
    report
        Write a self-contained web page here.
    saved
        Run nothing, and take the results from an earlier --json.
    """
    outputs = [path for path in (json, csv, report) if path]
    for path in outputs:
        check_writable(path)
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("--json, --csv and --report need different files.")
    check = check or oracle is not None or delta is not None
    if report:
        page.require_plotting()
    files = [path.resolve() for path in outputs if path.is_file() or not path.exists()]  # no pipes
    journal = Path(f"{files[0]}.partial") if files else None
    if saved:
        if policy or settings or check or (env, episodes, seed) != ("SatSelect-v0", 10, 0):
            raise InputError(
                "--from shows saved results as they are. Leave out what would change them."
            )
        results = Results.from_json(saved)
    else:
        keywords, sweep = parse_settings(settings or [])
        scenarios = [make_scenario(env, keywords | setting) for setting in grid_of({}, sweep)]
        _protect_inputs(outputs, scenarios)
        results = evaluate(
            env,
            policy or line_up(scenarios),
            episodes,
            seed,
            sweep=sweep,
            check=oracle or check,
            delta=0.05 if delta is None else delta,
            jobs=jobs,
            scheduler=scheduler,
            journal=journal,
            progress=True,
            **keywords,
        )
        if report:
            results.picture = page.map_of(results)

    for group in results.groups():
        tables.leaderboard(results.env, group).print()
        if results.check:
            tables.bound_table(group, results.check).print()
    if json:
        results.to_json(json)
    if csv:
        results.to_csv(csv)
    if report:
        page.write_report(results, report)
    if journal and not saved:
        discard_journal(journal, len(results.episodes))


@app.command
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
    _protect_inputs(files, [scenario])
    result = make_plan(scenario, policy, checked_count(seed, "seed", 0), progress=True)
    result.save(out)
    seen = sum(target["looks"] > 0 for target in result.targets)
    print(
        f"{len(result.schedule):,} taskings in {scenario.horizon:,} steps see {seen:,} of "
        f"{len(result.targets):,} targets. Wrote {' and '.join(map(str, files))}."
    )


@app.command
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


@app.command
def train(
    *,
    env: Env = "SatSelect-v0",
    out: Path | None = None,
    agent: Literal["picker", "pricer"] | None = None,
    steps: OptionalWhole = None,
    seed: Whole = 0,
    validation_episodes: OptionalWhole = None,
    settings: Settings = None,
) -> None:
    """Train an agent with PPO. After Ctrl-C, the same command goes on from the checkpoint.

    Parameters
    ----------
    out
        The folder for the agent, its checkpoint, the curve and the logs; runs/ENV-SEED by default.
    agent
        A picker picks each satellite itself; a pricer sets prices for greedy. By default a pricer
        where there are batteries.
    steps
        Of the agent, in all. By default 150,000 for a picker and 1,200,000 for a pricer.
    seed
        Of the network and the training worlds.
    validation_episodes
        On which the best checkpoint is chosen.
    """
    recipe = make_recipe(
        env, single_settings(settings or []), agent, seed, steps, validation_episodes
    )
    require_extra("rl", "Training", "stable_baselines3", "sb3_contrib", "tensorboard", "matplotlib")
    from baselines.learning import training

    words = [
        "satselect",
        "train",
        "--env",
        recipe.env,
        "--steps",
        str(recipe.steps),
        "--seed",
        str(seed),
    ]
    for flag, value in (("--agent", agent), ("--validation-episodes", validation_episodes)):
        words += [] if value is None else [flag, str(value)]
    words += [word for setting in settings or [] for word in ("--set", setting)]
    folder = out or Path("runs") / f"{recipe.env}-{seed}"
    try:
        best = training.train(recipe, folder, shlex.join(words), progress=True).training[
            "validation"
        ]
    except KeyboardInterrupt:
        print(f"The same command resumes the run in {folder}.", file=sys.stderr)
        raise
    ours, greedy = tables.figure(best["score"]), tables.figure(best["greedy"])
    print(
        f"The best agent, from step {best['steps']:,}, scores {ours} on the validation seeds, "
        f"and greedy {greedy}. It is in {folder / 'best.json'}."
    )


@app.command
def reproduce(*, out: Path = Path("reproduction"), quick: bool = False, jobs: Whole = 1) -> None:
    """Rerun the paper's three experiments, print our figures beside its own, and draw its plots.

    Parameters
    ----------
    out
        The folder for the plots and the results.
    quick
        Use 5 seeds in place of 50.
    jobs
        Local processes to run in.
    """
    reproduce_paper(out, 5 if quick else 50, jobs)


def _protect_inputs(outputs: list[Path], scenarios: list[Scenario]) -> None:
    inputs = {path.resolve() for scenario in scenarios for path in scenario.files()}
    for path in outputs:
        if path.resolve() in inputs:
            raise InputError(f"{path} is an input of this run. Write the output elsewhere.")
