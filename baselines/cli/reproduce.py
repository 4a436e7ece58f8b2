"""`satselect reproduce`. The function's docstring is its help."""

from pathlib import Path

from baselines.cli.parameters import Whole
from baselines.reproduction.experiments import reproduce_paper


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
