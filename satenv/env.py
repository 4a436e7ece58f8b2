"""The Gymnasium environment."""

import copy
import functools
import inspect
import math
from typing import Any, Self

import gymnasium
import numpy as np

from satenv.engine import actions
from satenv.engine.arguments import ResetOptions, refuse_keyword
from satenv.engine.observations import Observation
from satenv.engine.simulation import Simulation
from satenv.engine.view import View
from satenv.errors import checked_count, refuse_frameskip
from satenv.rendering import RENDER_METADATA, Display
from satenv.scenario import Mission, make_scenario
from satenv.scenario.describing import environment_help

__all__ = ["SatSelectEnv"]

_FORK_STREAM = 0x464F524B  # keeps the seeds of forks apart from those of episodes


class SatSelectEnv(View, ResetOptions, gymnasium.Env[Observation, Any]):
    """At each step, an agent chooses which satellites sense.

    `import satenv` registers the ids, which are presets of this one environment, and `gym.make(id,
    **keywords)` makes it. Any objective goes with either constraint: a *budget* on the cost of each
    step, or a *threshold* that must be reached at the least cost. A seed fixes the costs, targets,
    weather, noise, outages and alerts, whatever the actions.

    >>> import gymnasium as gym
    >>> env = gym.make("satenv:SatSelect-v0", budget=10)
    >>> observation, info = env.reset(seed=0)
    >>> best = observation["gain"] >= sorted(observation["gain"])[-5]
    >>> observation, reward, terminated, truncated, info = env.step(best)
    >>> reward == -info["mse"], int(info["selected"].sum())
    (True, 5)

    Below, there are N satellites, T targets and K tasks, where K is 1 unless the objective is
    robust. f is the objective as a function of the selected set, and a satellite's *gain* is what
    it adds to f. A *step* is one step of time, which in sequential mode takes several *calls*.

    ## Actions

    - `action_mode="mask"`, `MultiBinary(N)`: the selection itself. If it costs too much,
      `over_budget` decides what happens. `action_masks()` has 2N flags, which say for each
      satellite whether it may be off and whether it may be on.
    - `action_mode="scores"`, `Box(-1, 1, N)`: satellites with a positive score are taken from the
      highest down, and those that do not fit are skipped. `action_masks()` has N flags.
    - `action_mode="sequential"`, `Discrete(N + 1)`: each call picks one satellite, and the action N
      commits the selection. An invalid pick commits too, and so does a pick after which nothing
      fits. `action_masks()` has N + 1 flags.

    Unavailable satellites are always dropped. Under a threshold, or with `over_budget="allow"`,
    everything fits.

    ## Observations

    The observation is a `Dict` of one-dimensional `float32` arrays, which show the filter's belief
    and never the truth. All lie in [0, 1], except positions and estimates, which lie in [−1, 1]. An
    array of three coordinates holds all x, then all y, then all z. "All satellites" means the
    available ones, or on a robust or threshold problem those that have not failed and are not in an
    outage.

    - `cost` (N): each cost, divided by the largest possible one.
    - `available` (N): whether the satellite can be selected.
    - `selected` (N): the picks so far, in sequential mode.
    - `charge` (N): the battery's charge, or 1 with no batteries.
    - `storage` (N): the share of the storage that is free, if that keyword is set.
    - `position` (3N): the Earth-fixed position, divided by 1.2 times the highest apogee radius.
    - `gain` (KN): task by task, each satellite's gain, scaled as a share of what all satellites
      give.
    - `utility` (K): the same share for the picks so far.
    - `remaining` (1): the share of the budget that is left, or under a threshold the share of
      f(all) that is still needed.
    - `total_remaining` (1): the share of `total_budget` that is left, if that keyword is set.
    - `room` (1): b / (b + the largest cost) for the budget left b, or 1 under a threshold.
    - `potential` (1): log(1 + f(all)) / 16.
    - `time` (1): the share of the horizon that has passed.
    - `visibility` (NT): satellite by satellite, the targets that it sees or, on imaging, would
      image, if `observe_visibility` is set.

    The MSE, coverage and robust objectives add these:

    - `target_position` (3T): the direction that is straight up at the target.
    - `estimate` (3T): the predicted weather, divided by 60.
    - `uncertainty` (T): log(1 + the trace of the prior covariance) / 16.
    - `weight` (T): each weight, divided by the largest possible one.
    - `viewers` (T): the share of all satellites that are available and see the target.
    - `next_alert` (T): 1 if an alert begins at the next step, falling to 1 / `alert_notice`, and 0
      if none is announced. It is there if `alert_notice` is set.

    With a `lookahead` of L above 0, they also add these. Each goes satellite by satellite, over the
    L steps from now, and is 0 past the horizon. None allows for outages, charge or alerts.

    - `coming_sunlit` (NL): 1 where the satellite will be outside the Earth's shadow.
    - `coming_targets` (NL): w / (w + 1), where w is the weight of the targets that it will see, in
      units of the mean weight.
    - `coming_share` (NL): the same, with each target's weight parted equally among the satellites
      that will see it.
    - `coming_area` (NL): for coverage and the robust objective, the share of the Earth or of
      `region` that it will see.

    Imaging adds these, for a `lookahead` of L. A gain is here the expected value of what a
    satellite would image, among the requests that have arrived and are not fulfilled.

    - `coming_gain` (NL): satellite by satellite, g / (g + m) for its gain g at each step from now,
      where m is the requests' mean value. It ignores storage, and is 0 past the horizon.
    - `coming_contact` (NL): likewise, the share of each step that it spends over a station.
    - `unshared` (N): the share of its gain in requests that no available satellite with a greater
      gain can image now. Ties go to the lower index.
    - `last_chance` (N): the share in requests that have no later opportunity.
    - `unrepeated` (N): the expected share that would stay unfulfilled if every later opportunity
      were taken.
    - `unmatched` (N): the same, if only later recordings with a greater gain were made.
    - `mean_value` (1): log(1 + m) / 16.

    The four shares of a gain are 0 for a satellite that is unavailable or has no gain. They ignore
    any limit of `targets_per_step`.

    The field adds `target_position`, `weight`, `next_alert` and the following. A measurement's
    *worth* is the weighted variance that it removes from the targets, summed over the coming steps
    with a discount, in units of the MSE at the start with no alerts.

    - `estimate`, `uncertainty` (T): the predicted anomaly and its variance, relative to the
      climate's.
    - `coming_gain` (72N): satellite by satellite, w / (w + 1) for the worth w of its measurement at
      each step from now, with a discount of 0.8. Later ones are valued against the covariance at
      the start.
    - `lasting_gain` (N): the same for its measurement now, with a discount of 0.95.

    ## Rewards

    - The MSE or the field, under a budget: minus the MSE, which is the weighted sum of the
      posterior variances. It is not f, which an agent could raise by letting the error grow.
    - Coverage, under a budget: the covered share of the Earth, or of `region`.
    - Robust, under a budget: the step's worst task, as a share of what all satellites give that
      task.
    - Imaging, under a budget: the value of the requests that the step fulfils.
    - Any threshold A: minus the cost. A shortfall s also costs (C + 1)(1 + s / A), where C is the
      cost of all satellites. So it is worse than any selection that meets the threshold.

    In sequential mode, the calls of a step earn that reward in all. A pick earns its gain, or under
    a threshold minus its cost, and the commit earns the rest. Where the reward is minus the MSE,
    picks earn nothing. With `reward_shaping=True` they earn their gain, and the commit subtracts it
    again. Use that only with no discount, or an agent profits from letting the MSE grow.

    A discount applies to each call. Greedy makes about 20 calls a step on `SatSelect-v0`, so γ =
    0.99 is about 0.82 for each step. To discount by time, discount only the calls for which
    `satenv.interval_ended(info)` is true.

    ## Info

    Info is empty after a reset and after a pick that does not commit, unless `steady_info` is set.

    - `selected`: N flags, after any trimming.
    - `cost`, `value`: the cost of that selection, and its f.
    - `feasible`: whether it meets the constraint.
    - `dropped`: how many satellites were asked for and not used.
    - `mse`, `squared_error`: the filter's MSE and the realised error, but for coverage and imaging.
    - `coverage`: the covered share, for the coverage and robust objectives.
    - `utilities`: each task of the robust objective, with coverage last.
    - `earned`, `fulfilled`: the value and the number of the requests that imaging fulfilled.

    ## Episode end

    An episode ends only at the horizon. It is truncated there, or terminated with
    `terminate_at_horizon=True`. A step after the end raises `ResetNeeded`.
    """

    metadata = RENDER_METADATA
    _generation = 0  # 1 in a fork, 2 in a fork of that, and so on

    def __init__(
        self, preset: str = "SatSelect-v0", render_mode: str | None = None, **keywords: Any
    ) -> None:
        refuse_frameskip(keywords)
        if render_mode:
            keywords["render_mode"] = render_mode
        mission = Mission(make_scenario(preset, keywords)).in_steps()
        View.__init__(self, Simulation(mission), index=0)
        self.render_mode = self.scenario.render_mode
        self._display = Display(self.render_mode)
        self.action_space = actions.action_space(self.scenario.action_mode, len(self.constellation))
        self.observation_space = self.simulation.observation_space()
        self._action_shape = self.action_space.shape or ()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        self.simulation.guard.refuse_move("reset")
        values = self._keywords_among(options, self.scenario)
        super().reset(seed=None if seed is None else checked_count(seed, "seed", 0))
        self.simulation.draw_episode(0, self.np_random, values)
        self.simulation.begin()
        if self.render_mode == "human":
            self.render()
        return self.observation, self.idle_info()

    def reset_blank(self) -> None:
        """Draw an episode, but leave its observation and its problem all zeros.

        That compiles none of the step, and gives a policy arrays of the right types to compile for.
        """
        self.simulation.guard.refuse_move("reset_blank")
        self.simulation.draw_episode(0, np.random.default_rng(0))

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        simulation = self.simulation
        scenario = simulation.mission.scenario
        if simulation.guard.on:
            simulation.guard.refuse_move("step")
        simulation.step(actions.as_rows(action, self._action_shape, 1))
        outcome: Any = simulation.outcomes.item()
        reward, step, committed = outcome[:3]
        if not committed:
            return self.observation, reward, False, False, self.idle_info()
        if not math.isfinite(reward):
            simulation.refuse_breakdown()

        info = self.info_of(outcome)
        if self.render_mode == "human":
            self.render()
        ended = step == scenario.horizon
        terminated = ended and scenario.terminate_at_horizon
        truncated = ended and not terminated
        return self.observation, reward, terminated, truncated, info

    def fork(self, seed: int | None = None) -> Self:
        """Make a copy with the same observation and another future, for planning by rollouts.

        What the agent cannot know is drawn afresh: the truth from the belief, and all later noise,
        outages, alerts, skies and arrivals. This environment is left as it is. The two share a
        cache of geometry, so keep them in one thread.

        Args:
            seed: The same seed gives the same future. No seed reproduces this environment's own
                future. By default, a fresh seed is taken.

        Returns:
            An unwrapped environment, which can itself be forked, pickled and reset.

        Example:
            >>> import gymnasium as gym
            >>> env = gym.make("satenv:SatSelectOps-v0").unwrapped
            >>> _ = env.reset(seed=0)
            >>> fork = env.fork(seed=1)
            >>> _ = fork.step(fork.action_space.sample())
            >>> (fork.time - env.time).seconds
            60
        """
        fork = object.__new__(type(self))
        generation = self._generation + 1
        entropy = None if seed is None else checked_count(seed, "seed", 0)
        # The seed alone would give the true future of the episode, or the fork, that has that seed.
        sequence = np.random.SeedSequence(entropy, spawn_key=(_FORK_STREAM, generation))
        generator = np.random.default_rng(sequence)
        vars(fork).update(vars(self), _display=Display(self.render_mode), _generation=generation)
        vars(fork).pop("observation_space", None)
        View.__init__(fork, self.simulation.fork(0, generator), 0)
        fork.np_random = generator
        fork.action_space = copy.copy(self.action_space)
        fork.action_space._np_random = generator  # its own `seed` would take longer than the fork
        return fork

    @functools.cached_property
    def observation_space(self) -> gymnasium.Space[Any]:  # type: ignore[override]
        """A fork makes its own only when asked, since that takes longer than the fork."""
        return self.simulation.observation_space()

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """As Gymnasium's, but it refuses a keyword that cannot change between episodes."""
        if not hasattr(self, name):
            refuse_keyword(name)
        return super().set_wrapper_attr(name, value, force=force)

    def render(self) -> Any:
        return self._display.render(self)

    def close(self) -> None:
        self._display.close()


SatSelectEnv.__doc__ = f"{inspect.cleandoc(SatSelectEnv.__doc__ or '')}\n\n{environment_help()}"
