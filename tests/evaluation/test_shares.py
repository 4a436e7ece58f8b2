"""With a check, an order book's episodes get their bounds, and each policy its share."""

import pytest
from support import started

from baselines import evaluate
from baselines.bounds import episode_bound
from baselines.evaluation import episodes
from baselines.evaluation.results import Results
from baselines.output import tables
from baselines.output.report.charts import charts

ID = "SatSelectImaging-v0"
SMALL = {"targets": 500, "horizon": 40, "storage": 1.0}


def test_each_seed_is_bounded_once_for_all_policies(monkeypatch):
    calls = []
    monkeypatch.setattr(episodes, "episode_bound", lambda *a: calls.append(a) or episode_bound(*a))
    results = evaluate(ID, ["greedy", "planner", "all"], 2, check=True, **SMALL)
    assert len(calls) == 2 * len(episodes.EPISODE_BOUNDS)
    for episode, curve in zip(results.episodes, results.curves, strict=True):
        env = started(ID, episode["seed"], **SMALL)
        assert episode["episode_bound"] == {
            kind: episode_bound(env, kind) for kind in ("expected", "hindsight")
        }
        assert curve[-1] == episode["return"]


def test_shares_come_first_and_survive_a_file(tmp_path):
    evaluate(ID, ["greedy", "planner"], 2, check=True, **SMALL).to_json(tmp_path / "saved.json")
    results = Results.from_json(tmp_path / "saved.json")
    (group,) = results.groups()
    shares, steps = tables.check_tables(group, results.check)
    share = group.rows[0]["return"] / group.episode_bounds["hindsight"]
    assert shares.rows[0][shares.header.index("of hindsight")] == f"{share:.1%}"
    assert "one step at a time" in steps.title
    pytest.importorskip("matplotlib")
    assert "share of the proven bound" in next(charts(results, group))[0]


@pytest.mark.parametrize("keywords", [{}, {"check": True, "budget": None, "min_fraction": 0.5}])
def test_there_are_no_shares_without_a_check_or_a_budget(keywords):
    (group,) = evaluate(ID, ["greedy"], 1, **SMALL | keywords).groups()
    assert group.episode_bounds == {}
