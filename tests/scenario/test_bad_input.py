import gymnasium as gym
import numpy as np
import pytest
from support import started, write_tle

from satenv import InputError, InputWarning


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"budget": -1}, "budget=-1.*greater than or equal to 0"),
        ({"budget": float("nan")}, "budget=nan.*finite"),
        ({"budget": True}, "not a yes or no"),
        ({"budgit": 5}, "Unknown keyword 'budgit'. Did you mean 'budget'"),
        ({"budget": 5, "min_fraction": 0.5}, "not both"),
        ({"min_fraction": 1.1}, "less than or equal to 1"),
        ({"constellation": "60:241/12/1"}, "divisible"),
        ({"constellation": "60:240/0/0"}, "divisible"),
        ({"constellation": "60:240/12"}, "not a Walker pattern"),
        ({"constellation": "60:999999999/1/0"}, "200,000"),
        ({"constellation": "absent.tle"}, "absent.tle"),
        ({"constellation": 5}, "Walker pattern"),
        ({"constellation": "60:200000/1/0", "targets": 200_000}, "pairs"),
        ({"constellation": "60:100000/1/0", "objective": "coverage", "grid_deg": 0.1}, "memory"),
        ({"targets": 0}, "from 1"),
        ({"targets": 10**9}, "200,000"),
        ({"targets": [(120, 10)]}, "swapped"),
        ({"costs": [1, 2]}, "240 in all"),
        ({"costs": -1}, "not negative"),
        ({"costs": [float("nan")] * 240}, "finite"),
        ({"horizon": 10**12}, "horizon"),
        ({"objective": "msee"}, "'mse', 'coverage', 'robust', 'imaging' or 'field'"),
        ({"objective": lambda scene: 3}, "set function"),
        ({"action_mode": "score"}, "'scores'"),
        ({"grid_deg": 7}, "divide 180"),
        ({"start": "yesterday"}, "start"),
        ({"start": 2026}, "start"),
        ({"instruments": "mix"}, '"mixed"'),
        ({"instruments": [{"H": [1, 0, 0], "R": -1}] * 240}, "positive definite"),
        ({"dynamics": abs}, "filterpy"),
        ({"region": (0, 0, 10, 10)}, "limits coverage"),
        ({"objective": "coverage", "region": (0.1, 0.1, 0.2, 0.2)}, "no 2° cell"),
        ({"name_filter": "x"}, "constellation file"),
        ({"target_weight": "pop"}, "targets file"),
    ],
    ids=lambda value: f"{value}"[:40],
)
def test_bad_keywords_name_their_cause(keywords, message):
    with pytest.raises(InputError, match=message):
        started(**keywords)


@pytest.mark.parametrize(
    ("mode", "action", "message"),
    [
        ("mask", np.ones(239), "shape"),
        ("mask", np.full(240, 0.5), "0 or 1"),
        ("mask", ["1"] * 240, "numbers"),
        ("mask", None, "shape"),
        ("scores", np.full(240, np.nan), "NaN"),
        ("sequential", 241, "240 to commit"),
        ("sequential", -1, "240 to commit"),
        ("sequential", 1.5, "240 to commit"),
        ("sequential", [1, 2], "shape"),
    ],
)
def test_bad_actions_name_their_cause(mode, action, message):
    with pytest.raises(InputError, match=message):
        started(action_mode=mode).step(action)


def test_nothing_can_be_read_before_a_reset():
    env = gym.make("SatSelect-v0").unwrapped
    for use in (lambda: env.problem, env.action_masks, lambda: env.step(np.zeros(240))):
        with pytest.raises(gym.error.ResetNeeded):
            use()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_file_sits_between_the_preset_and_the_keywords(tmp_path, encoding):
    write_tle(tmp_path / "fleet.tle")
    path = tmp_path / "mission.toml"
    text = 'constellation = "fleet.tle"\r\nBudget=3\r\nhorizon=7\r\nstart=2026-01-02T00:00:00Z\r\n'
    path.write_bytes(text.encode(encoding))
    env = started("SatSelectCoverage-v0", scenario=path, horizon=9)
    assert (len(env.constellation), env.scenario.horizon, env.time.day) == (6, 9, 2)
    assert (env.problem.budget, env.problem.threshold) == (3, None)
    assert started(scenario=path, min_fraction=0.5).problem.budget is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("budget 3", "not TOML.*line 1"),
        ("budgit = 3", "Did you mean 'budget'"),
        ("budget = -3", "budget=-3"),
        ("format_version = 2", "Upgrade"),
        ("# nothing", "no keyword"),
    ],
)
def test_a_bad_scenario_file_is_named(tmp_path, text, message):
    (tmp_path / "mission.toml").write_text(text)
    with pytest.raises(InputError, match=f"mission.toml.*{message}"):
        started(scenario=tmp_path / "mission.toml")


def test_any_mutation_of_a_scenario_file_runs_or_is_an_input_error(tmp_path):
    original = (
        b'constellation = "star:80:6/3/1"\ntargets = [[10, 20], [-5, 100]]\n'
        b"costs = [1, 2, 3, 1, 2, 3]\ngrid_deg = 5\n"
        b'objective = "robust"\nregion = [-20, -30, 90, 45]\nstart = 2026-03-01T00:00:00Z\n'
        b'instruments = "mixed"\nkappa = 0.005\nstep_s = 60\nbudget = 4\n'
    )
    rng, path, accepted = np.random.default_rng(0), tmp_path / "mission.toml", 0
    for _ in range(400):
        at = rng.integers(len(original))
        piece = rng.choice(
            [b"", b"0", b"9", b"-", b"[", b"]", b'"', b"e9", b"\xff", b".", b"{}", b"\n"]
        )
        path.write_bytes(original[:at] + piece + original[at + rng.integers(3) :])
        try:
            started(steps=1, scenario=path)
            accepted += 1
        except InputError:
            pass
    assert 20 < accepted < 380


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("options", [{"horizon": 5}, ["horizon"]])
def test_reset_warns_once_of_options_that_it_ignores(make, options):
    env = make("SatSelect-v0")
    env.reset(options={})
    with pytest.warns(InputWarning, match="ignores the options.*horizon"):
        env.reset(options=options)
    env.reset(options=options)
