"""`satselect bench`. The function's docstring is its help."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from baselines.cli.outputs import Outputs
from baselines.cli.parameters import Env, Policies, Settings, Whole
from baselines.cli.suite import run_suite, show_saved_suite
from baselines.cli.sweep import run_sweep, show_saved_sweep
from baselines.documents import is_document
from satenv import InputError


class _DefaultText(str):
    """A default that `is` tells from the same value on the command line."""


class _DefaultNumber(int):
    """The same for a number."""


_ENV = _DefaultText("SatSelect-v0")
_EPISODES = _DefaultNumber(10)
_SEED = _DefaultNumber(0)
_DELTA = 0.05


def bench(
    *,
    suite: str | None = None,
    family: str | None = None,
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
        Play the fixed episodes of a suite, `challenge`, `agile` or `standard`, and give each policy
        one score. In a suite, `--set` changes only what your own agents see and how they act.
    family
        Play only the four tasks of `ops`, `imaging` or `field`, and show the stored scores of the
        built-in policies beside yours. This implies `--suite challenge`.
    policy
        Play this policy, and repeat the flag for more. Give a name from `satselect list`, the path
        of a saved agent, or your own `package.module:name`. Loading a Stable-Baselines3 zip runs
        the pickles in it and in its VecNormalize file, so load only those that you trust. With
        `NAME=FIRST,SECOND,THIRD`, the training runs of one method make one row. By default, the
        quick policies that suit the problem are played.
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
    outputs = Outputs(json, csv, report)
    outputs.check()
    check = check or oracle is not None or delta is not None
    if family is not None and suite is None:
        suite = "challenge"
    if suite is not None:
        _refuse_changes_to_suite(env, episodes, seed, check)

    if saved:
        is_default = (env, episodes, seed) == (_ENV, _EPISODES, _SEED)
        if family or policy or wrapper or settings or check or not is_default:
            raise InputError(
                "--from shows saved results as they are. Leave out what would change them."
            )
        if suite is not None or is_document(saved, "suite-results"):
            show_saved_suite(saved, suite, outputs)
        else:
            show_saved_sweep(saved, outputs)
    elif suite is not None:
        run_suite(
            suite,
            policy,
            settings or [],
            outputs,
            family=family,
            wrappers=wrapper or (),
            jobs=jobs,
            scheduler=scheduler,
        )
    else:
        run_sweep(
            str(env),
            policy,
            settings or [],
            outputs,
            episodes=int(episodes),
            seed=int(seed),
            wrappers=wrapper or (),
            check=oracle or check,
            delta=_DELTA if delta is None else delta,
            jobs=jobs,
            scheduler=scheduler,
        )


def _refuse_changes_to_suite(env: str, episodes: int, seed: int, check: bool) -> None:
    is_given = {
        "--env": env is not _ENV,
        "--episodes": episodes is not _EPISODES,
        "--seed": seed is not _SEED,
        "--check, --oracle and --delta": check,
    }
    flags = [flag for flag in is_given if is_given[flag]]
    if flags:
        raise InputError(
            f"--suite plays fixed episodes, with no checks. Leave out {', '.join(flags)}."
        )
