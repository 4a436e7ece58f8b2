"""The table of docs/background/performance.md. Words choose the rows, by their functions' names.

python benchmarks/speed/core.py [--starlink celestrak_starlink.tle] [vector starlink ...]
"""

import argparse
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc

import gymnasium as gym
import numpy as np
from peers import PlainLoop, plain_field_episode, submodlib_solver
from sgp4.api import SatrecArray, jday
from timing import cartpole, ratio, repeated, stepping

import baselines
from baselines.bounds import episode_bound
from satenv.tasks import PRESETS

STARLINK_LIKE = {"constellation": "53:10240/160/1", "altitude_km": 550}
FIRST_STEP = (
    "import gymnasium as g; e = g.make('satenv:SatSelect-v0'); e.reset(); e.step([0] * 240)"
)


def report(work, measured, unit, more=""):
    print(f"{work:58} {measured:8.2f} {unit}  {more}", flush=True)


def in_cartpoles(name, work, rounds=41):
    cartpoles, ours, theirs = ratio(work, cartpole(), rounds)
    report(name, cartpoles, "CartPoles", f"({ours * 1e6:.1f} µs against {theirs * 1e6:.1f})")


def random_actions(env, count=50):
    env.action_space.seed(0)
    return [env.action_space.sample() for _ in range(count)]


def playing(env_id, name, with_step):
    """Work for `ratio`: an episode's decisions, with or without its steps and its reset."""
    env = gym.make(env_id)
    policy, seeds = baselines.make_policy(name, env), itertools.count()

    def work():
        began, deciding, ended = time.perf_counter(), 0.0, False
        observation, _ = env.reset(seed=next(seeds))
        while not ended:
            start = time.perf_counter()
            action, _ = policy.predict(observation)
            deciding += time.perf_counter() - start
            observation, _, _, ended, _ = env.step(action)
        return (
            time.perf_counter() - began if with_step else deciding
        ) / env.unwrapped.scenario.horizon

    return work


def single(_):
    env = gym.make("SatSelect-v0")
    in_cartpoles("SatSelect-v0 step", stepping(env, random_actions(env), 1000))


def imaging(_):
    env, seeds = gym.make("SatSelectImaging-v0"), itertools.count()
    in_cartpoles("SatSelectImaging-v0 step", stepping(env, random_actions(env), 1440))

    def bound():
        env.reset(seed=next(seeds))
        return repeated(lambda: episode_bound(env, "hindsight"), 1)()

    report("an episode's hindsight bound", statistics.median(bound() for _ in range(9)), "s")


def field(_):
    """Run it with OMP_NUM_THREADS=1, so that numpy has one thread too."""
    env = gym.make("SatSelectField-v0")
    env.reset(seed=0)
    own, peer = env.unwrapped.field_outlook(), plain_field_episode(env.unwrapped)
    a, p = own.transition, own.covariance
    times, ours, theirs = ratio(
        stepping(env, random_actions(env), 144), repeated(lambda: a @ p @ a.T, 300), 41
    )
    report(
        "SatSelectField-v0 step, against A @ P @ A.T",
        times,
        "×",
        f"({ours * 1e6:.0f} µs against {theirs * 1e6:.0f})",
    )

    def greedy():
        observation, policy = env.reset(seed=0)[0], baselines.MRG(env)
        for _ in range(72):
            observation, reward, *_ = env.step(policy.predict(observation)[0])
            yield -reward

    np.testing.assert_allclose(list(greedy()), peer(), rtol=1e-8)
    share, ours, theirs = ratio(repeated(lambda: list(greedy()), 3), repeated(peer, 1), 5)
    report(
        "its episode of greedy, against plain filterpy",
        1 / share,
        "× faster",
        f"({ours * 1e3:.0f} ms against {theirs * 1e3:.0f})",
    )
    seconds = [env.reset(seed=s) and repeated(lambda: episode_bound(env), 1)() for s in range(9)]
    report(
        "its episode's bound", statistics.median(seconds), "s", f"(at most {max(seconds[1:]):.2f})"
    )


def vector(_):
    for threads in (1, 2):
        envs = gym.make_vec("SatSelect-v0", 256, threads=threads, autoreset_mode="SameStep")
        envs.reset(seed=0)
        actions, twin = random_actions(envs, 5), gym.make("SatSelect-v0")
        twin.reset(seed=255)
        assert envs.step(actions[0])[1][255] == twin.step(actions[0][255])[1]
        turns = itertools.cycle(actions)
        work = repeated(lambda envs=envs, turns=turns: envs.step(next(turns)), 100, 256)
        in_cartpoles(f"vector step for each of 256, {threads} thread(s)", work, 21)


def sets(_):
    for env_id in PRESETS:
        envs = [gym.make(env_id, observation=kind) for kind in ("sets", "flat")]
        steps = max(envs[0].unwrapped.scenario.horizon, 300)  # whole episodes, with their resets
        times, ours, flat = ratio(*(stepping(env, random_actions(env), steps) for env in envs))
        more = f"({ours * 1e6:.1f} µs against {flat * 1e6:.1f})"
        report(f"{env_id} step with sets, against flat", times, "×", more)


def forks(_):
    for env_id in PRESETS:
        env, parent, seeds = gym.make(env_id), gym.make(env_id).unwrapped, itertools.count()
        actions, horizon = random_actions(env), parent.scenario.horizon
        parent.reset(seed=0)
        for action in itertools.islice(itertools.cycle(actions), horizon // 2):
            parent.step(action)
        work = repeated(lambda parent=parent, seeds=seeds: parent.fork(next(seeds)), 30)
        steps, ours, step = ratio(work, stepping(env, actions, max(horizon, 300)))
        more = f"({ours * 1e6:.0f} µs against {step * 1e6:.1f})"
        report(f"{env_id} fork in mid-episode", steps, "steps", more)


def plain_loop(_):
    env = gym.make("SatSelect-v0")
    env.reset(seed=0)
    actions, plain = random_actions(env), PlainLoop(env.unwrapped)
    info = env.step(actions[0])[4]
    assert abs(plain.step(info["selected"]) / info["mse"] - 1) < 1e-9
    work, peer = stepping(env, actions, 1000), repeated(lambda: plain.step(info["selected"]), 2)
    share, _, theirs = ratio(work, peer)
    report(
        "step against plain filterpy and skyfield",
        1 / share,
        "× faster",
        f"({theirs * 1e3:.0f} ms)",
    )


def policies(_):
    in_cartpoles("MRG.predict", playing("SatSelect-v0", "mrg", False))
    in_cartpoles("MRG.predict with a sample of 60", playing("SatSelect-v0", "mrg:60", False))
    in_cartpoles("coverage step and DRG.predict", playing("SatSelectCoverage-v0", "drg", True))
    in_cartpoles("RandomWSSA.predict", playing("SatSelectRobust-v0", "wssa", False))


def pickers(_):
    for env_id in ("SatSelect-v0", "SatSelectCoverage-v0", "SatSelectRobust-v0"):
        times, ours, _ = ratio(*(playing(env_id, name, False) for name in ("ppo", "greedy")), 7)
        report(f"{env_id} picker, against greedy", times, "×", f"({ours * 1e6:.0f} µs)")


def per_satellite(_):
    from baselines.learning import PerSatellite

    for env_id, steps in (("SatSelectImaging-v0", 720), ("SatSelectOps-v0", 100)):
        envs = PerSatellite(env_id, 8)
        halves = itertools.cycle(np.random.default_rng(0).integers(2, size=(50, len(envs.reset()))))
        work = repeated(lambda e=envs, h=halves: e.step(next(h)), steps, envs.num_envs)
        cartpoles, seconds, _ = ratio(work, cartpole(), 3)
        report(
            f"{env_id} sample of PerSatellite",
            cartpoles,
            "CartPoles",
            f"({1 / seconds:,.0f} a second)",
        )


def submodlib(_):
    env = gym.make("SatSelectCoverage-v0", budget=100).unwrapped
    env.reset(seed=0)
    problem, peer = env.problem, submodlib_solver(env)

    def solve():
        return baselines.mrg(problem.objective, problem.costs, 100)

    ours, theirs = solve(), [j for j, _ in peer()]
    shared = min(len(ours.indices), len(theirs)) - 1  # they end differently when little fits
    assert ours.indices[:shared] == theirs[:shared]
    share, _, seconds = ratio(repeated(solve, 200), repeated(peer, 10))
    values = f"{seconds * 1e3:.2f} ms; values {ours.value:.4f} and {problem.objective(theirs):.4f}"
    report("mrg against submodlib's lazy greedy", 1 / share, "× faster", f"({values})")


def deciding_steps(keywords):
    """An environment, and a function that decides by `mrg` and steps, always to a new time."""
    env = gym.make("SatSelect-v0", horizon=10_000, **keywords)
    env.reset(seed=0)

    def step():
        problem = env.unwrapped.problem
        action = np.zeros(len(problem.costs), np.int8)
        action[baselines.mrg(problem.objective, problem.costs, problem.budget).indices] = 1
        env.step(action)

    return env, step


def in_child(expression):
    """The value of an expression in a new process, and that process's peak memory in MB."""
    script = (
        f"import json, sys; sys.path[:0] = {sys.path[:1]}; from core import *\n"
        f"print(json.dumps([{expression}, memory_mb('VmHWM')]))"
    )
    return json.loads(subprocess.check_output([sys.executable, "-c", script]))


def memory_mb(field):
    with open("/proc/self/status") as status:  # noqa: PTH123
        return next(int(line.split()[1]) for line in status if line.startswith(field)) / 1000


def against_sgp4(keywords):
    env, step = deciding_steps(keywords | {"targets": 1000, "budget": 500})
    satellites = SatrecArray(env.unwrapped.constellation.satrecs())
    day, fraction = (np.array([part]) for part in jday(*env.unwrapped.time.timetuple()[:6]))
    return ratio(repeated(step, 4), repeated(lambda: satellites.sgp4(day, fraction), 4), 41)


def starlink(options):
    keywords = {"constellation": options.starlink} if options.starlink else STARLINK_LIKE
    (times, ours, theirs), peak = in_child(f"against_sgp4({keywords})")
    name = "Starlink" if options.starlink else "10,240 Walker satellites"
    more = f"({ours * 1e3:.1f} ms against {theirs * 1e3:.1f}; peak {peak:.0f} MB)"
    report(f"{name}: step and mrg, against SGP4", times, "×", more)


def scaling(_):
    base = {"constellation": "53:2000/40/1", "altitude_km": 550, "targets": 1000, "budget": 100}

    def peak_bytes(keywords):
        tracemalloc.start()
        step = deciding_steps(keywords)[1]
        for _ in range(16):
            step()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    for name, change in (
        ("satellites", {"constellation": "53:20000/40/1"}),
        ("targets", {"targets": 10_000}),
    ):
        times, *_ = ratio(*(repeated(deciding_steps(k)[1], 4) for k in (base | change, base)))
        memory = peak_bytes(base | change) / peak_bytes(base)
        report(f"ten times the {name}", times, "× the time", f"and {memory:.1f} × the memory")


def rendering(_):
    env = gym.make("SatSelectOps-v0", render_mode="rgb_array")
    env.reset(seed=0)
    env.step(np.ones(240))
    cartpoles, seconds, _ = ratio(repeated(env.render, 3), cartpole())
    report("a rendered frame", cartpoles, "CartPoles", f"({1 / seconds:.0f} frames a second)")


def start_up(_):
    work = repeated(lambda: subprocess.run([sys.executable, "-c", FIRST_STEP], check=True), 1)
    report(
        "a new process to its first step and exit", statistics.median(work() for _ in range(7)), "s"
    )


def cold_start(_):
    script = f"{FIRST_STEP}; import time; print(time.process_time())"

    def seconds():
        with tempfile.TemporaryDirectory() as empty:
            settings = os.environ | {"NUMBA_CACHE_DIR": empty}
            return float(subprocess.check_output([sys.executable, "-c", script], env=settings))

    median = statistics.median(seconds() for _ in range(3))
    report("a new process to its first step, with an empty cache", median, "s of CPU")


def long_run(_):
    env = gym.make("SatSelect-v0")
    work, sizes = stepping(env, random_actions(env), 100_000), []
    for _ in range(11):
        work()
        sizes.append(memory_mb("VmRSS"))
    report("growth of memory over a million steps", sizes[-1] - sizes[0], "MB")


ROWS = [
    single,
    imaging,
    field,
    vector,
    sets,
    forks,
    plain_loop,
    policies,
    pickers,
    per_satellite,
    submodlib,
    starlink,
    scaling,
    rendering,
    start_up,
    cold_start,
    long_run,
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    parser.add_argument(
        "--starlink", help="CelesTrak's Starlink file; a Walker stands in without it"
    )
    arguments = parser.parse_args()
    for row in ROWS:
        if not arguments.rows or any(word in row.__name__ for word in arguments.rows):
            row(arguments)
