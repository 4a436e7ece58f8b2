"""`satselect reproduce`. The function's docstring is its help."""

from pathlib import Path

from baselines.claims import claim_folder
from baselines.cli.parameters import Whole
from baselines.reproduction.experiments import reproduce_paper

_SEEDS = 50
_QUICK_SEEDS = 5


def reproduce(*, out: Path = Path("reproduction"), quick: bool = False, jobs: Whole = 1) -> None:
    """Rerun the paper's experiments, print our figures beside its own, and draw its plots.

    Parameters
    ----------
    out
        Write the plots and the results to this folder.
    quick
        Use 5 seeds in place of 50.
    jobs
        Run the episodes in this many local processes.
    """
    with claim_folder(out):
        reproduce_paper(out, _QUICK_SEEDS if quick else _SEEDS, jobs)
