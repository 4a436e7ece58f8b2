import numpy as np
import pytest
from plain_imaging import PlainImaging
from support import BUSY_BOOK, IMAGING, sees, started

CASES = {
    "storage": {},
    "no storage": {"storage": None, "budget": 9},
    "part of a recording": {"storage": 1.5, "downlink": 0.37, "station_elevation_deg": 30},
    "total budget": {"total_budget": 30},
    "no clouds": {"clear_sky": 1},
    "announced": {"announced": True, "clear_sky": 0.2},
    "revisits": {"revisit_hours": 0.55},
    "instant": {"visibility": "instant"},
    "odd steps": {"step_s": 37.3},
    "odd instants": {"step_s": 37.3, "visibility": "instant"},
    "long steps": {"step_s": 14_000, "horizon": 5, "targets": 25, "clear_sky": 0.1},
    "deadlines": {"horizon": 200, "step_s": 20, "lookahead": 2, "clear_sky": 0.05},
}


def assert_like_plain_python(**keywords):
    env = started(IMAGING, seed=5, observe_visibility=True, **BUSY_BOOK | keywords)
    plain, rng, total = PlainImaging(env), np.random.default_rng(0), 0.0
    for step in range(env.scenario.horizon + 1):
        seen, expected = env.observation, plain.observation()
        expected["position"] = env.positions_km.T.ravel() / (1.2 * 9378.137)
        assert seen.keys() == expected.keys()
        for name, values in expected.items():
            assert np.abs(seen[name] - values).max() < 2e-6, (name, step)
        assert_same_book(env.order_book, plain)
        if step < env.scenario.horizon:
            action = rng.random(len(plain.fleet)) < 0.4
            chosen = np.flatnonzero(action)
            assert env.problem.objective(chosen) == pytest.approx(plain.value(chosen))
            _, reward, *_, info = env.step(action)
            wanted = plain.step(action)
            assert info.pop("selected").tolist() == wanted.pop("selected")
            assert info == pytest.approx(wanted)
            assert reward == info["earned"]
            total += reward
    assert total > 0


def assert_same_book(book, plain):
    places = book.step + plain.now, book.satellite, book.targets[book.request]
    assert sorted(zip(*places, book.values[book.request], book.chance, strict=True)) == sorted(
        (step, j, *plain.requests[r][:2], chance)
        for step, j in plain.looks
        if step >= plain.now
        for r, chance in plain.known(step, j).items()
    )


@pytest.mark.parametrize("case", CASES)
def test_every_step_and_observation_is_as_in_plain_python(case):
    assert_like_plain_python(**CASES[case])


@pytest.mark.parametrize("keywords", [{}, {"revisit_hours": 0.55, "clear_sky": 1}], ids=str)
def test_so_it_is_with_agile_satellites(make_agile, keywords):
    make_agile(1, 0, 2)
    assert_like_plain_python(**keywords)


@pytest.mark.parametrize(
    "keywords", [{}, {"revisit_hours": 0.55}, {"visibility": "instant"}], ids=str
)
def test_so_it_is_with_windows_from_a_file(tmp_path, keywords):
    rng, rows = np.random.default_rng(1), ["lat,lon,value,release,deadline_h"]
    for latitude, longitude, value, second in rng.integers(
        (-60, -180, 1, 0), (60, 180, 99, 7000), (90, 4)
    ):
        release = np.datetime64("2026-03-19T23:30:00") + second
        rows.append(f"{latitude},{longitude},{value},{release},{second // 360 / 10 + 0.1:.1f}")
    (tmp_path / "orders.csv").write_text("\n".join(rows))
    assert_like_plain_python(
        targets=tmp_path / "orders.csv", target_weight="value", start_window_s=0, **keywords
    )


def test_an_instant_look_is_a_target_in_the_cone_and_in_daylight():
    places = np.random.default_rng(0).uniform((-80, -180), (80, 180), (300, 2))
    keywords = {"targets": places, "visibility": "instant", "storage": None}
    env, looks = started(IMAGING, **BUSY_BOOK | keywords), 0
    latitude, longitude = np.radians(places.T)
    ups = np.cos(latitude) * [np.cos(longitude), np.sin(longitude), np.tan(latitude)]
    for _ in range(20):
        lit = env.simulation.geometry(0).sun @ ups >= np.sin(np.radians(10))
        expected = sees(env.positions_km, *places.T, 40) & lit
        assert (env.scene.visible == expected).all()
        looks += expected.sum()
        env.step(np.zeros(8))
    assert looks > 300


def test_a_revisit_of_whole_steps_never_pays_twice_in_one():
    overhead = {"constellation": "0:1/1/0", "altitude_km": 35_786, "min_sun_elevation_deg": None}
    ring = [(0, longitude) for longitude in range(-180, 180, 30)]
    env = started(
        IMAGING, targets=ring, revisit_hours=1.1, clear_sky=1, storage=None, horizon=140, **overhead
    )
    earned = np.array([env.step([1])[1] for _ in range(140)])
    assert np.flatnonzero(earned).tolist() == [0, 66, 132]
    assert earned[0] == earned[66] == earned[132]


def test_hindsight_and_the_outlook_foretell_the_episode():
    troubles = {"battery_use": 0.3, "outage_probability": 0.03, "outage_steps": 4}
    env = started(IMAGING, steps=7, total_budget=90, **BUSY_BOOK | troubles)
    book, outlook = env.task.order_book(env.task_state, env.decision, True), env.outlook(True)
    assert (env.outlook().working >= outlook.working).all()
    assert (env.outlook().working > outlook.working).any()
    levels, done, spent = [supply.level for supply in outlook.supplies], set(), 0.0
    for step, working in enumerate(outlook.working):
        ready = [x >= s.use - s.slack for x, s in zip(levels, outlook.supplies, strict=True)]
        assert (env.problem.available == working & np.all(ready, axis=0)).all()
        _, reward, ended, _, info = env.step(env.action_space.sample())
        used, spent = info["selected"], spent + info["cost"]
        new = set(book.request[(book.step == step) & used[book.satellite] & book.clear]) - done
        assert reward == pytest.approx(book.values[list(new)].sum())
        done |= new
        levels = [
            np.minimum(x - s.use * used + s.refill[step], s.capacity)
            for x, s in zip(levels, outlook.supplies, strict=True)
        ]
    assert ended
    assert len(done) > 3
    assert env.outlook().total_budget == pytest.approx(outlook.total_budget - spent)
