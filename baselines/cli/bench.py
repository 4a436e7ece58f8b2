"""`satselect bench`. The function's docstring is its help."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from baselines.claims import claim_files
from baselines.cli.parameters import Env, Policies, Settings, Whole
from baselines.cli.settings import parse_settings
from baselines.cli.suite import bench_suite, refuse_changes, view_settings
from baselines.documents import is_document
from baselines.evaluation.journal import discard_journal
from baselines.evaluation.policy_names import line_up
from baselines.evaluation.results import Results
from baselines.evaluation.sweeps import evaluate, grid_of, unswept
from baselines.output import tables
from baselines.output.report import page
from baselines.writing import check_writable, protect_inputs
from satenv import InputError
from satenv.scenario import make_scenario


class _Text(str):
    """A default that `is` tells from the same value on the command line."""


class _Number(int):
    """The same for a number."""


_ENV, _EPISODES, _SEED = _Text("SatSelect-v0"), _Number(10), _Number(0)


def bench(
    *,
    suite: str | None = None,
    env: Env = _ENV,
    policy: Policies = None,
    wrapper: Annotated[list[str] | None, Parameter(json_list=False)] = None,
    episodes: Whole = _EPISODES,
    seed: Whole = _SEED,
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

    Several values for a keyword, as in `--set budget=10,25,50`, run the whole grid. With an output
    file, episodes are saved as they finish, and the same command resumes an interrupted run.

    Parameters
    ----------
    suite
        Play the fixed episodes of a suite, `challenge` or `standard`, and give each policy one
        score. In a suite, `--set` changes only what your own agents see and how they act.
    policy
        Play this policy, and repeat the flag for more. Give a name from `satselect list`, the path
        of a saved agent, or your own `package.module:name`. Loading a Stable-Baselines3 zip runs
        the pickles in it and in its VecNormalize file, so load only those that you trust. By
        default, the quick policies that suit the problem are played.
    wrapper
        Wrap the environment of your own agents in this `package.module:name`, such as
        `gymnasium.wrappers:FlattenObservation`. Repeat the flag for more, innermost first.
    episodes
        Play this many episodes with each policy.
    seed
        The first episode has this seed, and the others count up from it.
    check
        Check every decision against the optimum and the theorems, and every episode against its
        bound where it has one.
    oracle
        Bound each step's optimum by this method, which is `fast` by default. This implies
        `--check`.
    delta
        Allow the theorems this chance of failure, which is 0.05 by default. This implies `--check`.
    jobs
        Run the episodes in this many local processes.
    scheduler
        Run the episodes on the Dask scheduler at this address.
    json
        Save all results in this JSON file.
    csv
        Save a row for each episode in this CSV file.
    report
        Write a self-contained web page with tables and charts to this file.
    saved
        Run nothing, and take the results from this file of an earlier `--json`.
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
    if suite is not None:
        refuse_changes(
            {"--env": env is not _ENV, "--episodes": episodes is not _EPISODES}
            | {"--seed": seed is not _SEED}
            | {"--check, --oracle and --delta": check}
        )
    env, episodes, seed = str(env), int(episodes), int(seed)
    if saved:
        is_default = (env, episodes, seed) == ("SatSelect-v0", 10, 0)
        if policy or wrapper or settings or check or not is_default:
            raise InputError(
                "--from shows saved results as they are. Leave out what would change them."
            )
    if suite is not None or (saved and is_document(saved, "suite-results")):
        running = {"wrappers": wrapper or (), "jobs": jobs, "scheduler": scheduler}
        running |= view_settings(settings or [])
        with claim_files(outputs):
            bench_suite(
                suite,
                policy,
                saved=saved,
                json=json,
                csv=csv,
                report=report,
                journal=journal,
                **running,
            )
        return
    with claim_files(outputs):
        if saved:
            results = Results.from_json(saved)
        else:
            keywords, sweep = parse_settings(settings or [])
            scenarios = [make_scenario(env, keywords | setting) for setting in grid_of({}, sweep)]
            protect_inputs(outputs, scenarios)
            results = evaluate(
                env,
                policy or line_up(scenarios),
                episodes,
                seed,
                sweep=sweep,
                wrappers=wrapper or (),
                check=oracle or check,
                delta=0.05 if delta is None else delta,
                jobs=jobs,
                scheduler=scheduler,
                journal=journal,
                progress=True,
                **unswept(keywords),
            )
            if report:
                results.picture = page.map_of(results)
        if json:
            results.to_json(json)
        if csv:
            results.to_csv(csv)
        if report:
            page.write_report(results, report)
        if journal and not saved:
            discard_journal(journal, len(results.episodes))

    for group in results.groups():
        tables.leaderboard(results.env, group).print()
        for table in tables.check_tables(group, results.check) if results.check else []:
            table.print()
