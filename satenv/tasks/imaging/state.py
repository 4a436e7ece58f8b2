"""The imaging task's part in a step."""

from typing import NamedTuple

from satenv.jit import F1, F2, S2, implements
from satenv.tasks.base.state import Decision, Edges, Geometry, Row, State
from satenv.tasks.imaging import book, observation
from satenv.tasks.imaging.book import Book
from satenv.tasks.imaging.objective import ImagingOracle

LATITUDE, LONGITUDE, VALUE = range(3)  # the rows of `target_table`
_EARNED_INFO, _FULFILLED_INFO = range(2)


@implements(State)
class ImagingState(NamedTuple):
    book: Book
    expected_value: ImagingOracle
    contact: S2  # (N, steps) the share of each step that is spent over a station
    lookahead: int
    target_table: F2  # (3, T) each target's latitude, longitude and value
    places: S2  # (T, 3) unit vectors; empty unless the observation is of sets
    step_s: float
    horizon: int

    def advance(self, decision: Decision, geometry: Geometry) -> None:
        book.receive(self.book, decision.clock[0]["step"])

    def pose(self, decision: Decision, geometry: Geometry) -> None:
        step = decision.clock[0]["step"]
        book.fill_reach(self.book, step, decision.available, self.expected_value.reach)

    def oracle(self, decision: Decision, geometry: Geometry) -> ImagingOracle:
        return self.expected_value

    def observe(self, decision: Decision, row: Row) -> None:
        reach = self.expected_value.reach
        step = decision.clock[0]["step"]
        observation.observe(self.book, reach, self.contact, self.lookahead, step, row)

    def describe(
        self, decision: Decision, geometry: Geometry, observed: Row, targets: Row, edges: Edges
    ) -> int:
        now_s = decision.clock[0]["step"] * self.step_s
        times_s = now_s, self.step_s, self.horizon * self.step_s
        reach = self.expected_value.reach
        return observation.describe(self.book, reach, self.places, times_s, targets, edges)

    def commit(self, decision: Decision, values: F1, value: float, info: F1) -> float:
        clock = decision.clock[0]
        reach = self.expected_value.reach
        info[_EARNED_INFO], info[_FULFILLED_INFO] = book.record(
            self.book, clock["key"], clock["step"], decision.selected, reach
        )
        return info[_EARNED_INFO]
