"""The imaging environment in plain Python, from docs/reference/imaging.md.

It takes from satenv only the passes, the contacts and the random draws, which have their own tests.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from satenv.geometry.geodesy import normals
from satenv.geometry.passes import Points
from satenv.tasks.imaging import clouds, requests


class Request(NamedTuple):
    target: int
    value: float
    arrival: int
    release: Fraction  # in steps
    deadline: Fraction


def exact(steps):
    return Fraction(min(steps, 1e9)).limit_denominator(10_000)


class PlainImaging:
    """Follows an environment that has just been reset."""

    def __init__(self, env):
        self.rules, self.own = env.scenario, env.scenario.task_keywords
        setting, (self.key, _, tick) = env.task.setting, env.decision.clock.item()
        self.fleet, self.agility = range(setting.satellites), setting.targets_per_step
        self.costs, self.targets = env.problem.costs, env.targets
        self.requests = list(self._requests(env))
        self.contact = setting.contacts.shares(tick, setting.horizon)
        self.suns = [env.simulation.geometry(0, step).sun for step in range(setting.horizon)]
        self.looks = self._looks(setting, tick * setting.step_s)
        self.now, self.done, self.stored = 0, set(), [0.0 for _ in self.fleet]
        self.left = math.inf if self.rules.total_budget is None else self.rules.total_budget

    def _requests(self, env):
        step_s, horizon, hours = self.rules.step_s, self.rules.horizon, self.own.revisit_hours
        if isinstance(self.rules.targets, int):
            windows = requests.draw_windows(self.key, len(self.targets), horizon, step_s)
        else:
            windows = requests.given_windows(self.targets, env.time)
        for target, value in enumerate(self.targets.weights):
            release, deadline = (exact(times[target] / step_s) for times in windows)
            arrival = 0 if self.own.announced else max(math.floor(release), 0)
            period = exact(hours * 3600 / step_s) if hours else deadline - release
            while hours and release + period <= 0:
                release += period
            while True:
                yield Request(target, value, arrival, release, min(release + period, deadline))
                release += period
                if release >= min(deadline, horizon):
                    break

    def _looks(self, setting, first_s):
        """For each step and satellite, the chance of each request."""
        points, step_s = (
            Points(self.targets.latitude_deg, self.targets.longitude_deg),
            setting.step_s,
        )
        last_s = first_s + setting.horizon * step_s
        sensors, ups = setting.sensors, normals(points.latitude_deg, points.longitude_deg)
        if not setting.swept:
            sensors = sensors._replace(sin_sun_elevation=np.full(len(self.fleet), -np.inf))
        found = setting.pass_finder.find(sensors, points, first_s, last_s)
        looks, at = defaultdict(dict), defaultdict(list)
        for r, request in enumerate(self.requests):
            at[request.target].append(r)
        for j, target, start_s, end_s in zip(*found[:4], strict=True):
            start, end = (
                round((start_s - first_s) / step_s, 8),
                round((end_s - first_s) / step_s, 8),
            )
            for step in range(int(start), min(int(end) + 1, setting.horizon)):
                lit = self.suns[step] @ ups[target] >= setting.sensors.sin_sun_elevation[j]
                for r in at[target] if lit or setting.swept else []:
                    *_, release, deadline = self.requests[r]
                    moment = max(start, release, step)  # the first at which it could be imaged
                    in_step = moment < step + 1 if setting.swept else moment == step
                    if in_step and moment <= end and moment < deadline:
                        looks[step, j][r] = self._chance(target, step)
        return looks

    def _chance(self, target, step):
        out, period = np.empty(1), np.array([int(step * self.rules.step_s / 7200)])
        clouds.fill_chances(self.key, self.own.clear_sky, np.array([target], np.int64), period, out)
        return out.item()

    def is_clear(self, r, step, chance):
        out, target = np.empty(1, bool), np.array([self.requests[r].target])
        clouds.fill_skies(self.key, target, np.array([step]), np.array([chance]), out)
        return out.item()

    def known(self, step, j):
        looks = self.looks.get((step, j), {}).items()
        return {
            r: p for r, p in looks if self.requests[r].arrival <= self.now and r not in self.done
        }

    def taken(self, step, j):
        """The expected value of each request that a recording would image."""
        worth = {r: self.requests[r].value * p for r, p in self.known(step, j).items()}
        best = sorted(worth, key=lambda r: (-worth[r], r))[: self.agility[j] or None]
        return {r: worth[r] for r in best}

    def gain(self, step, j):
        return sum(self.taken(step, j).values())

    def has_room(self, j):
        return self.rules.storage is None or self.stored[j] + 1 <= self.rules.storage + 1e-9

    def reach(self, j):
        return self.taken(self.now, j) if self.has_room(j) else {}

    def value(self, chosen):
        return sum({r: worth for j in chosen for r, worth in self.reach(j).items()}.values())

    def step(self, mask):
        chosen = sorted(
            (j for j in self.fleet if mask[j] and self.has_room(j)), key=self.costs.item
        )
        while self.costs[chosen].sum() > min(self.rules.budget, self.left) + 1e-9:
            chosen.pop()
        fulfilled = {
            r
            for j in chosen
            for r in self.reach(j)
            if self.is_clear(r, self.now, self.looks[self.now, j][r])
        }
        info = {
            "selected": [j in chosen for j in self.fleet],
            "cost": self.costs[chosen].sum(),
            "value": self.value(chosen),
            "feasible": True,
            "dropped": sum(mask) - len(chosen),
            "earned": sum(self.requests[r].value for r in fulfilled),
            "fulfilled": len(fulfilled),
        }
        for j in self.fleet:
            sent = self.rules.downlink * self.contact[self.now, j] * self.rules.step_s / 60
            self.stored[j] = max(self.stored[j] + (j in chosen) - sent, 0)
        self.now, self.done, self.left = (
            self.now + 1,
            self.done | fulfilled,
            self.left - info["cost"],
        )
        return info

    def observation(self):
        """All but `position`."""
        rules, fleet = self.rules, self.fleet
        arrived = [request.value for request in self.requests if request.arrival <= self.now]
        mean = np.mean(arrived or [0])
        ahead = [(step, j) for j in fleet for step in self.now + np.arange(self.own.lookahead)]
        gains, everything = np.array([self.gain(*slot) for slot in ahead]), self.value(fleet)
        budget = min(rules.budget, self.left)
        visible = np.zeros((len(fleet), len(self.targets)))
        for j in fleet:
            visible[j, [self.requests[r].target for r in self.reach(j)]] = 1
        seen = {
            "cost": self.costs / 2,
            "available": [self.has_room(j) for j in fleet],
            "selected": [0 for _ in fleet],
            "charge": [1 for _ in fleet],
            "gain": [self.value([j]) / (everything or 1) for j in fleet],
            "utility": [everything == 0],
            "coming_gain": gains / (gains + (mean or 1)),
            "coming_contact": [self.contact[t, j] if t < rules.horizon else 0 for t, j in ahead],
            "mean_value": [math.log1p(mean) / 16],
            "remaining": [budget > 0],
            "room": [budget / (budget + 2)],
            "potential": [math.log1p(everything) / 16],
            "time": [self.now / rules.horizon],
            "visibility": visible.ravel(),
        }
        names = "unshared", "last_chance", "unmatched", "unrepeated"
        seen |= dict(zip(names, np.transpose([self._shares(j) for j in fleet]), strict=True))
        if rules.storage is not None:
            seen["storage"] = 1 - np.array(self.stored) / rules.storage
        if rules.total_budget is not None:
            seen["total_remaining"] = [self.left / rules.total_budget]
        return seen

    def _shares(self, j):
        own, parts = self.gain(self.now, j), np.zeros(4)
        for r, worth in self.reach(j).items():
            looks = [(*slot, chances[r]) for slot, chances in self.looks.items() if r in chances]
            rivals = [k for step, k, _ in looks if step == self.now and self.has_room(k)]
            later = [(self.gain(step, k), p) for step, k, p in looks if step > self.now]
            parts += worth * np.array(
                [
                    j == max(rivals, key=lambda k: (np.float32(self.gain(self.now, k)), -k)),
                    not later,
                    math.prod(1 - p for gain, p in later if gain > own * (1 + 1e-7)),
                    math.prod(1 - p for _, p in later),
                ]
            )
        return parts / (own or 1)
