"""The Gymnasium environment in which an agent points agile satellites."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Mapping
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from satenv.agile.episode import Episode, Episodes
from satenv.agile.forks import fork_of
from satenv.agile.observation import LIMIT, OPPORTUNITY_COLUMNS, SATELLITE_COLUMNS
from satenv.agile.preview import Opportunities, Preview, opportunities_of, preview_of
from satenv.agile.progress import WANTED
from satenv.agile.remainder import Remainder, known_remainder, remainder_in_hindsight
from satenv.agile.scenario import KEYWORDS, make_agile_scenario
from satenv.engine import arguments
from satenv.engine.guard import Guard
from satenv.errors import (
    InputError,
    InputWarning,
    NoDecisionPending,
    checked_count,
    refuse_frameskip,
)
from satenv.jit import B1
from satenv.rendering import RENDER_METADATA, Display
from satenv.scenario import Mission

_FORK_STREAM = 0x464F524B  # keeps the seeds of forks apart from those of episodes


class SatSelectAgileEnv(gymnasium.Env[dict[str, Any], Any]):
    """`SatSelectAgile-v0`: at each step, one agile satellite chooses its next image, or waits.

    The turns, cones, windows, batteries and storage are those of agile plans, so every episode is a
    schedule that can be flown. A seed fixes the start, the requests and the skies, whatever the
    actions.

    >>> import gymnasium as gym
    >>> env = gym.make("satenv:SatSelectAgile-v0", hours=1)
    >>> observation, info = env.reset(seed=0)
    >>> value = env.unwrapped.opportunities.value[0]
    >>> observation, reward, terminated, truncated, info = env.step(0)
    >>> bool(reward == value), len(env.unwrapped.schedule)
    (True, 1)

    ## Who decides

    The satellite that has been free the longest decides. Its *preview* is the time of a turn of
    180°, plus 100 s. Its *opportunities* are the first `max_opportunities` requests that it could
    image within the preview, each at its earliest start. Such a request has arrived, and is neither
    fulfilled nor being imaged. Its turn begins no earlier than now, and it breaks no limit. With a
    battery, the charge would last to the end of the period if no other image were taken.

    If none of its opportunities' turns must begin within 15 s, the satellite waits 10 s without a
    decision. Nothing that the agent is shown, the time of a decision included, depends on a request
    that has not arrived or on a sky that is not known.

    ## Clouds

    Each request has a known chance of a clear sky. Its sky is drawn from that for each ten minutes
    of the period, alike for all satellites, and is judged at an image's start. The sky is known for
    a start within `cloud_notice_s`, and a start that is known to be cloudy is no opportunity. A
    cloudy image earns nothing, and leaves its request open. Its outcome is known from its end.

    ## Actions

    `Discrete(max_opportunities + 1)`. The action i takes opportunity i. The last action, or any
    that is masked, waits 10 s. `action_masks()` says which are valid.

    ## Observations

    A `Dict` whose numbers have no unit, lie within ±8, and have the same shape on any fleet.
    `features` names and describes the columns.

    - `opportunities`: a row for each opportunity in order of its start, and then rows of zeros.
    - `satellite`: the reserves of the one that decides, and the time that is left.
    - `action_mask`: `action_masks()` as `int8`, which `action_space.sample` takes.

    ## Rewards

    The value of the image if it is clear, and otherwise 0. Steps take different times, and belong
    to different satellites, so discount by time: `baselines.learning.TimeDiscount` does.

    ## Info

    It is empty after a reset, and otherwise describes the action just taken.

    - `satellite`: the index of the one that decided.
    - `decided_s`: when it did, in seconds from the start of the period.
    - `ends_s`: when its image or its wait ends.
    - `cost`: that of the image, or 0.

    ## Episode end

    It terminates when no satellite has a decision left in the period. An episode with no decision
    at all has one waiting step. A step after the end raises `ResetNeeded`.

    ## Keywords

    It takes those of orbits, sensors and targets, and `start_window_s`, `costs`, `cost_columns`,
    `total_budget`, `storage`, `downlink`, `stations`, `station_columns`, `station_elevation_deg`,
    `scenario` and `render_mode`. Its own are `hours`, `max_opportunities`, `cloud_notice_s`,
    `clear_sky`, `announced`, `revisit_hours`, `time_grid_s` and `pointing_margin_deg`. `satselect
    list keywords` describes them all, and any other is refused. A table of `sensors` replaces the
    preset's cone and turns, and needs `slew_rate_deg_s`. Giving `start`, or real orbits, fixes the
    start.
    """

    metadata = RENDER_METADATA
    _generation = 0  # 1 in a fork, 2 in a fork of that, and so on
    _warned_of_options = False
    episode_number = 0  # how often it has been reset

    def __init__(self, render_mode: str | None = None, **keywords: Any) -> None:
        refuse_frameskip(keywords)
        if render_mode:
            keywords["render_mode"] = render_mode
        self.scenario = make_agile_scenario(keywords)
        mission = Mission(self.scenario)
        if mission.agility is None:
            raise InputError("sensors: the table has no slew_rate_deg_s. Give each satellite one.")
        self._episodes = Episodes(mission)
        self._episode: Episode | None = None
        self._has_ended = False
        vars(self)["constellation"] = mission.constellation
        self.guard = Guard()
        self.render_mode = self.scenario.render_mode
        self._display = _AgileDisplay(self.render_mode)

        most = self.scenario.task_keywords.max_opportunities
        self.action_space = spaces.Discrete(most + 1)
        self.observation_space = spaces.Dict(
            opportunities=spaces.Box(-LIMIT, LIMIT, (most, len(OPPORTUNITY_COLUMNS)), np.float32),
            satellite=spaces.Box(-LIMIT, LIMIT, (len(SATELLITE_COLUMNS),), np.float32),
            action_mask=spaces.MultiBinary(most + 1),
        )

    def __getstate__(self) -> dict[str, Any]:
        self.guard.note_copy()
        return vars(self) | {"guard": Guard()}

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "render_mode":
            _refuse_keyword(name)
        super().__setattr__(name, value)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """As Gymnasium's, but it refuses a keyword, since setting one would have no effect."""
        if name != "render_mode":
            _refuse_keyword(name)
        return super().set_wrapper_attr(name, value, force=force)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        self.guard.refuse_move("reset")
        self._refuse_options(options)
        super().reset(seed=None if seed is None else checked_count(seed, "seed", 0))
        self._episode = None  # in case the mission is refused, and to free its memory first
        self._episode = self._episodes.draw(int(self.np_random.integers(2**63)))
        self._has_ended = False
        self.episode_number += 1
        if self.render_mode == "human":
            self.render()
        return self._episode.observation(), {}

    def _refuse_options(self, options: Any) -> None:
        """A keyword is an error. Wrappers may pass other options of their own."""
        for name in options if isinstance(options, Mapping) else ():
            if name in KEYWORDS or name in arguments.KEYWORDS:
                raise InputError(f"{name} cannot change between episodes. Give it to gym.make.")
        if options and not self._warned_of_options:
            self._warned_of_options = True
            message = f"reset() ignores the options {options!r:.80}. Give keywords to gym.make."
            warnings.warn(message, InputWarning, stacklevel=3)

    def step(self, action: Any) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        self.guard.refuse_move("step")
        episode = self._episode
        if episode is None or self._has_ended:
            raise ResetNeeded("No episode is under way. Call reset() before step().")
        reward, info = episode.step(self._checked(action))
        self._has_ended = bool(episode.clock["is_over"])
        if self.render_mode == "human":
            self.render()
        return episode.observation(), reward, self._has_ended, False, info

    def _checked(self, action: Any) -> int:
        wait = self.scenario.task_keywords.max_opportunities
        number = action
        if not isinstance(action, int | np.integer) or isinstance(action, bool):
            array = np.asarray(action)
            is_number = array.size == 1 and array.dtype.kind in "iuf"
            number = array.item() if is_number else -1
        if not (0 <= number <= wait and number == int(number)):
            raise InputError(f"The action is {action!r:.80}. Give a whole number from 0 to {wait}.")
        return int(number)

    def action_masks(self) -> B1:
        """The valid actions, in the form that sb3-contrib's MaskablePPO takes."""
        return self._current.action_mask().astype(bool)

    @property
    def _current(self) -> Episode:
        if self._episode is None:
            raise NoDecisionPending("No decision is pending. Call reset() first.")
        return self._episode

    @property
    def observation(self) -> dict[str, Any]:
        """The latest observation."""
        return self._current.observation()

    @property
    def features(self) -> dict[str, tuple[str, ...]]:
        """The names of the columns of `opportunities` and of `satellite`.

        Times are in units of the satellite's turn of 90°, and values in units of the mean value of
        the requests that have arrived. An opportunity's *worth* is value × `chance` × `missed`.
        The five columns from `worth` to `others` are shown as log(1 + x).

        Of `opportunities`:

        - `log_value`: the log of the request's value.
        - `chance`: that of a clear image, which is 1 where the sky is known.
        - `duration`, `turn`, `idle`: the time to the image's end, that of its turn, and that until
          the turn must begin.
        - `slack`: the time from its start to the last start in this pass.
        - `later_passes`: log(1 + the number of other coming passes of any satellite over it).
        - `missed`: an estimate of the chance that none of those takes it, from its forecast and
          from how many more valuable requests crowd each.
        - `worth`, `rate`: its worth, and that over `duration`.
        - `lost`: the worth of the other opportunities that could not follow it in their pass.
        - `next_rate`: the best rate of those that could.
        - `others`: the worth of all the others.
        - `along`, `across`: the parts of its line of sight that point ahead, and to the left.

        Of `satellite`:

        - `time_left`: the share of the period that is left.
        - `storage`, `charge`, `total_remaining`: the free share of its storage, its charge, and the
          share of `total_budget` that is left. Each is 1 where there is no limit.
        - `supply`: half the log of the images that those allow, over the images that it would have
          time for. The ratio is an estimate over the next three hours, and is at most 4.
        - `opportunities`: half of log(1 + their number).
        - `crowd`: half of log(1 + the clear requests that it may expect in about five minutes).
        """
        return {"opportunities": OPPORTUNITY_COLUMNS, "satellite": SATELLITE_COLUMNS}

    @property
    def time_s(self) -> float:
        """The time of the pending decision, in seconds from the start of the period."""
        return float(self._current.clock["now_s"])

    @property
    def satellite(self) -> int:
        """The index of the satellite that decides, in the order of `constellation.names`."""
        return int(self._current.clock["satellite"])

    @property
    def opportunities(self) -> Opportunities:
        """The opportunities in their own units, for rules."""
        return opportunities_of(self._current.pinned_book, self._current.pinned_progress)

    @property
    def wanted(self) -> B1:
        """For each request, whether it has arrived, and is neither fulfilled nor being imaged."""
        return self._current.progress.status == WANTED

    @property
    def preview(self) -> Preview:
        """All the images in the deciding satellite's preview, for a search on board."""
        return preview_of(self._current.pinned_book, self._current.pinned_progress)

    @property
    def remainder(self) -> Remainder:
        """The rest of the episode as far as it is known, for a planner on the ground."""
        return known_remainder(self._current)

    @property
    def schedule(self) -> list[dict[str, Any]]:
        """The images so far, in order of their starts, as the rows of a plan.

        Each has `satellite`, `catalog_number`, `target`, `target_index`, `start`, `end`,
        `off_nadir_deg`, `slew_s`, its request's `value`, its `cost`, and whether it is `clear`.
        In a suite, `clear` is None until the image has ended.
        """
        episode = self._current
        rows = []
        for image in sorted(episode.images, key=lambda image: (image.start_s, image.satellite)):
            rows.append(episode.row_of(image))
            if self.guard.hides and image.end_s > self.time_s:
                rows[-1]["clear"] = None
        return rows

    def hindsight(self, whole: bool = False) -> Remainder:
        """The rest of the episode with every request and every sky. A suite forbids it.

        Args:
            whole: Whether to give the episode from its start.

        Returns:
            A `Remainder`, whose `problem` is this episode's mission.
        """
        self.guard.refuse_truth("hindsight")
        episode = self._current
        return remainder_in_hindsight(episode.from_its_start() if whole else episode)

    def fork(self, seed: int | None = None) -> Self:
        """Make a copy with the same observation and another future, for planning by rollouts.

        The skies that are not known are drawn afresh. So are the random requests that have not
        arrived, at the places of those that have, which takes as long as a reset. A file's requests
        that have not arrived never do.

        Args:
            seed: The same seed gives the same future. By default, a fresh seed is taken.

        Returns:
            An unwrapped environment, which can itself be forked, pickled and reset.
        """
        generation = self._generation + 1
        entropy = None if seed is None else checked_count(seed, "seed", 0)
        sequence = np.random.SeedSequence(entropy, spawn_key=(_FORK_STREAM, generation))
        generator = np.random.default_rng(sequence)
        fork = object.__new__(type(self))
        vars(fork).update(
            vars(self),
            guard=Guard(),
            action_space=copy.deepcopy(self.action_space),
            _display=_AgileDisplay(self.render_mode),
            _episode=fork_of(self._episodes, self._current, generator),
            _generation=generation,
        )
        fork.np_random = generator
        return fork

    def render(self) -> Any:
        return self._display.render(self._current)

    def close(self) -> None:
        self._display.close()


def _refuse_keyword(name: str) -> None:
    if name in KEYWORDS or name in arguments.KEYWORDS:
        raise InputError(
            f"{name} cannot be set on a running environment. Pass it as a keyword to gym.make."
        )


class _AgileDisplay(Display):
    def new_picture(self, episode: Any) -> Any:
        from satenv.agile.picture import Picture

        return Picture()
