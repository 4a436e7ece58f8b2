"""What later releases have promised to keep."""

import pytest
from support import IDS_OF_240, ROOT, started

import baselines
import satenv
from baselines import Results, bounds

STORED = ROOT / "tests" / "stored"


def test_the_public_names_exist():
    import satenv

    assert all(
        hasattr(module, name) for module in (satenv, baselines, bounds) for name in module.__all__
    )


@pytest.mark.parametrize("env_id", IDS_OF_240)
def test_stored_results_open_and_the_v0_environments_still_give_them(env_id):
    """A failure here calls for a migration or a new id, never for new stored files."""
    stored = Results.from_json(STORED / f"results-1-{env_id}.json")
    again = baselines.evaluate(env_id, list(stored.kinds), 1, **stored.scenario)
    for old, new in zip(stored.episodes, again.episodes, strict=True):
        for name in old.keys() - {"policy", "objective", "evaluations"}:
            assert new[name] == pytest.approx(old[name], rel=1e-5), name


def test_a_stored_scenario_opens():
    env = started(scenario=STORED / "scenario-1.toml")
    assert (len(env.constellation), len(env.targets), env.problem.budget, env.time.month) == (
        66,
        2,
        8,
        6,
    )


def test_the_citation_has_this_version():
    assert f"\nversion: {satenv.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
