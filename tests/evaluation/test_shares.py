"""With a check, an order book's episodes get their bounds, and each policy its share."""

import pytest
from support import play, started

from baselines import BoundCheck, evaluate, make_policy
from baselines.bounds import episode_bound
from baselines.evaluation import episodes, tables
from baselines.evaluation.results import Results
from baselines.output.report.charts import check_charts
from satenv import InputError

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
    assert "proven bound's share" in next(check_charts(group)).caption


@pytest.mark.parametrize("keywords", [{}, {"check": True, "budget": None, "min_fraction": 0.5}])
def test_there_are_no_shares_without_a_check_or_a_budget(keywords):
    (group,) = evaluate(ID, ["greedy"], 1, **SMALL | keywords).groups()
    assert group.episode_bounds == {}


def test_a_policy_that_saves_violates_nothing_and_gets_its_share():
    env = started(ID, horizon=120)
    agent, bound = make_policy("ppo", env), episode_bound(env)
    earned, infos = play(BoundCheck(env, agent, strict=True, episode="hindsight"), agent)
    totals = infos[-1]["bound_totals"]
    assert (totals["violated"], totals["episode_bound"]) == (0, bound)
    assert totals["share"] == pytest.approx(earned / bound)
    assert 0.5 < totals["share"] <= 1
    unknown = play(BoundCheck(env), agent)[1][-1]["bound_totals"]
    assert unknown["violated"] == totals["vacuous"] - unknown["vacuous"] > 0
    assert "share" not in unknown


def test_a_steady_info_has_the_share_at_every_step():
    env = started(ID, steady_info=True, **SMALL)
    _, infos = play(BoundCheck(env, episode="expected"), make_policy("greedy", env))
    shares = [info["bound_totals"]["share"] for info in infos]
    assert not any(shares[:-1])
    assert shares[-1] > 0


def test_a_share_is_refused_at_once_where_there_is_no_bound():
    with pytest.raises(InputError, match="imaging"):
        BoundCheck(started(), episode="hindsight")


@pytest.mark.parametrize("from_an_older_file", [False, True])
def test_tables_show_no_verdicts_without_a_theorem(from_an_older_file):
    results = evaluate(ID, ["greedy", "priced:99"], 1, check=True, **SMALL)
    if from_an_older_file:
        results.theorems, results.episodes[1]["bound"]["violated"] = {}, 7
    table = tables.bound_table(next(results.groups()), results.check)
    violated = {row[0]: row[table.header.index("violated")] for row in table.rows}
    assert violated == {"greedy": "0", "priced:99": "–"}


def test_where_steps_are_not_linked_any_policy_can_violate():
    results = evaluate("SatSelect-v0", ["capped:0"], 1, check=True, horizon=3)
    table = tables.bound_table(next(results.groups()), results.check)
    assert table.rows[0][table.header.index("violated")] == "3"
