"""The wrapper that certifies every decision."""

import dataclasses
import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any, SupportsFloat, get_type_hints

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from baselines.algorithms.runs import Selection, checked_number
from baselines.bounds.brackets import TIME_LIMIT_S, checked_oracle
from baselines.bounds.certificates import Certificate, certify
from baselines.bounds.episodes import (
    checked_bound,
    episode_bound,
    share_of,
    steps_are_linked,
)
from baselines.bounds.gaps import Shortfall, total_gap
from baselines.bounds.martingale import drift
from baselines.bounds.theorems import checked_delta
from baselines.bounds.verdicts import VERDICTS
from baselines.policies.views import view_of
from satenv import InputError, Problem, interval_ended
from satenv.tolerances import spendable

_AVERAGED = ("ratio", "guarantee", "mu", "lowest_mse", "alpha")  # over an episode's certificates

# With `steady_info`, each of these keys is in every info, and is blank where it does not apply.
_BLANK_BOUND = {"gap": 0.0} | {
    name: "" if kind is str else 0.0
    for name, kind in get_type_hints(Certificate).items()
    if name != "eta"
}
_BLANK_COUNTS: dict[str, float] = dict.fromkeys(VERDICTS, 0)
_BLANK_TOTALS = _BLANK_COUNTS | dict.fromkeys(
    ("gap", "best_possible", *_AVERAGED, "drift", "drift_p_value"), 0.0
)
_BLANK_EPISODE = {"episode_bound": 0.0, "share": 0.0}


class BoundViolation(AssertionError):
    """A step of a strict `BoundCheck` missed its guarantee, or was infeasible without need.

    Example:
        >>> import gymnasium as gym
        >>> import baselines
        >>> env = baselines.BoundCheck(gym.make("SatSelect-v0"), strict=True)
        >>> _ = env.reset(seed=0)
        >>> env.step([0] * 240)
        Traceback (most recent call last):
        baselines.bounds.check.BoundViolation: The selection is violated: ...
    """


class BoundCheck(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """A wrapper that checks each step's selection against the optimum and the theorems.

    It adds the `gap` and the fields of a `Certificate` to each step's info as `info["bound"]`, and
    `totals()` to an episode's last info as `info["bound_totals"]`. The episode itself is unchanged.

    Args:
        env: A single environment. Put this beneath any wrapper that changes the actions.
        policy: The policy that acts. MRG, DRG and Random-WSSA are held to their own theorems, and
            any other to that of the full greedy. Where steps are linked, a policy that is given
            here and has no theorem may be saving for later, so a step on which it misses the
            guarantee is "vacuous" and not "violated".
        delta: The chance of failure that the theorems are allowed.
        oracle: How the optimum is bounded: "fast" by Lagrangian steps and marginal gains, "lp" by
            the LP relaxation as well, or "exact" by a MILP or by enumeration.
        strict: Whether a violated or infeasible step raises `baselines.bounds.BoundViolation`.
        time_limit_s: The solver's limit for one problem. If it runs out, the bounds are looser but
            still true.
        w_f: The weak-submodularity constant of your own function, if you know it. Without it, the
            constant is enumerated on up to 12 elements, and past that only estimated.
        episode: A kind of `baselines.bounds.episode_bound`, such as "hindsight". The totals then
            have that `episode_bound`, and the return's `share` of it.

    Example:
        >>> import gymnasium as gym
        >>> import baselines
        >>> env = gym.make("SatSelect-v0")
        >>> policy = baselines.MRG(env, sample_size=60, seed=0)
        >>> env = baselines.BoundCheck(env, policy)
        >>> observation, _ = env.reset(seed=0)
        >>> *_, info = env.step(policy.predict(observation)[0])
        >>> info["bound"]["verdict"], env.totals()["holds"]
        ('holds', 1)
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        policy: Any = None,
        delta: float = 0.05,
        oracle: str = "fast",
        strict: bool = False,
        time_limit_s: float = TIME_LIMIT_S,
        w_f: float | None = None,
        episode: str | None = None,
    ) -> None:
        self._options: dict[str, Any] = {
            "delta": checked_delta(delta),
            "oracle": checked_oracle(oracle),
            "time_limit_s": checked_number(time_limit_s, "time_limit_s"),
            "w_f": None if w_f is None else checked_number(w_f, "w_f", 1.0),
        }
        RecordConstructorArgs.__init__(
            self,
            policy=policy,
            strict=strict,
            episode=episode,
            _disable_deepcopy=True,
            **self._options,
        )
        if view_of(env).action_space != env.action_space:  # type: ignore[attr-defined]
            raise InputError("Put BoundCheck beneath any wrapper that changes the actions.")
        super().__init__(env)
        self.policy = policy
        self.strict = strict
        self.episode = episode
        if episode is not None:
            checked_bound(view_of(env).scenario, episode)
        self._bound: float | None = None  # on the episode's return
        self._earned = 0.0
        self._problem: Problem | None = None
        self._certificates: list[Certificate] = []
        self._shortfalls: list[Shortfall] = []  # of the steps that have an optimum

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self._problem = None
        self._certificates = []
        self._shortfalls = []
        self._bound = None
        self._earned = 0.0
        observation, info = super().reset(seed=seed, options=options)
        return observation, self._steadied(info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        view = view_of(self.env)
        if self._problem is None:  # in sequential mode it is kept until the commit
            self._problem = view.problem
        problem = self._problem
        if self.episode is not None and self._bound is None:
            self._bound = episode_bound(view, self.episode)
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._earned += view.latest_reward
        if not interval_ended(info):
            return observation, reward, terminated, truncated, self._steadied(info)
        self._problem = None
        problem = _with_budget_that_applied(problem, info)
        certificate = self._certify(problem, info)
        if certificate.verdict == "violated" and self._may_save():
            certificate = certificate._replace(verdict="vacuous")
        if self._overspent(problem, action, info):
            certificate = certificate._replace(verdict="infeasible")
        self._certificates.append(certificate)
        has_optimum = certificate.optimum_low < math.inf
        if has_optimum:
            self._shortfalls.append(_shortfall(problem, certificate, info))
        info = info | {"bound": certificate.as_info()}
        if terminated or truncated:
            info["bound_totals"] = self.totals()
        if self.strict and has_optimum and certificate.verdict in ("violated", "infeasible"):
            raise BoundViolation(f"The selection is {certificate.verdict}: {info['bound']}")
        return observation, reward, terminated, truncated, self._steadied(info)

    def totals(self) -> dict[str, Any]:
        """Sum up the episode so far.

        Returns:
            A dict. `gap` is that of the sums over the steps, and `best_possible` is the mean of the
            bound that it is measured from. Then come the count of each verdict; the mean `ratio`,
            `guarantee`, `mu`, `lowest_mse` and `alpha`; and the `drift` of η with its
            `drift_p_value`.
        """
        certificates = self._certificates
        totals: dict[str, Any] = {}
        if self._shortfalls:
            totals["gap"] = total_gap(self._shortfalls)
            totals["best_possible"] = fmean(step.best_possible for step in self._shortfalls)
        elif certificates:  # no step's threshold was within reach
            totals["gap"] = certificates[0].gap
            totals["best_possible"] = math.inf
        for verdict in VERDICTS:
            totals[verdict] = sum(step.verdict == verdict for step in certificates)
        totals |= _means_of(certificates)
        sampled_etas = [eta for step in certificates if step.mu < 1 for eta in step.eta]
        totals["drift"], totals["drift_p_value"] = drift(sampled_etas)
        if self._bound is not None:
            totals |= {"episode_bound": self._bound, "share": share_of(self._earned, self._bound)}
        return totals

    def _may_save(self) -> bool:
        """Whether the policy may rightly hold back on a step, for the sake of later ones."""
        if self.policy is None or getattr(self.policy, "has_theorem", False):
            return False
        return steps_are_linked(vars(view_of(self.env).scenario))

    def _certify(self, problem: Problem, info: dict[str, Any]) -> Certificate:
        indices = np.flatnonzero(info["selected"]).tolist()
        recorded = getattr(self.policy, "latest", {}).get(0)
        if not isinstance(recorded, Selection) or sorted(recorded.indices) != indices:
            return certify(problem, indices, **self._options)
        of_wssa = {
            name: getattr(self.policy, name)
            for name in ("alpha", "tolerance")
            if hasattr(self.policy, name)
        }
        return certify(problem, recorded, **self._options, **of_wssa)

    def _overspent(self, problem: Problem, action: Any, info: dict[str, Any]) -> bool:
        """Whether the environment had to leave out an available satellite to keep the budget.

        Scores ask only for what fits, so they never do.
        """
        mode = view_of(self.env).scenario.action_mode
        if not info["dropped"] or mode == "scores":
            return False
        requested = np.flatnonzero(action) if mode == "mask" else np.asarray(action, int)
        left_out = problem.available & ~info["selected"].astype(bool)
        return bool(left_out[requested].any())

    def _steadied(self, info: dict[str, Any]) -> dict[str, Any]:
        """A steady info with all the keys that the check can add. Any other is left as it is."""
        if "committed" not in info:
            return info
        blank_totals = _BLANK_TOTALS if self.episode is None else _BLANK_TOTALS | _BLANK_EPISODE
        return info | {
            "bound": _filled(_BLANK_BOUND, info.get("bound", {})),
            "bound_totals": _filled(blank_totals, info.get("bound_totals", {})),
        }


def _filled(blanks: Mapping[str, Any], figures: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `blanks`, each with its figure if there is one, in the type of its blank."""
    return {name: type(blank)(figures.get(name, blank)) for name, blank in blanks.items()}


def _means_of(certificates: list[Certificate]) -> dict[str, float]:
    """Over the steps that have an optimum, if any has."""
    if not certificates:
        return {}
    counted = [step for step in certificates if step.optimum_low < math.inf] or certificates
    return {
        name: float(np.mean([getattr(step, name) for step in counted]))
        for name in _AVERAGED
        if getattr(certificates[0], name) is not None
    }


def _with_budget_that_applied(problem: Problem, info: dict[str, Any]) -> Problem:
    """The environment forgives the rounding that has piled up in what is left of a total budget."""
    if problem.budget is not None and info["feasible"] and info["cost"] > spendable(problem.budget):
        return dataclasses.replace(problem, budget=float(info["cost"]))
    return problem


def _shortfall(problem: Problem, certificate: Certificate, info: dict[str, Any]) -> Shortfall:
    if problem.budget is None:
        return Shortfall(info["cost"] - certificate.optimum_low, certificate.optimum_low)
    amount = certificate.optimum_high - info["value"]
    if certificate.lowest_mse is None:
        return Shortfall(amount, certificate.optimum_high)
    return Shortfall(amount, certificate.lowest_mse)
