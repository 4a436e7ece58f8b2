"""The keywords that were set on one world as attributes, which hold from its next reset on."""

from collections.abc import Mapping
from typing import Any

from satenv.scenario import Scenario, variation
from satenv.scenario.keywords import plain


class Settings:
    """Never changed once built, so that worlds and forks can share one.

    Attributes:
        values: The latest value of each keyword that was ever set.
        pending: Those that were set since the last reset, and so are not in force yet.
    """

    def __init__(
        self, values: Mapping[str, Any] | None = None, pending: frozenset[str] = frozenset()
    ) -> None:
        self.values = dict(values or {})
        self.pending = pending

    def with_value(self, scenario: Scenario, name: str, value: Any) -> "Settings":
        """With one more keyword set. A value that the scenario cannot take is an `InputError`."""
        values = self.values | {name: plain(value)}
        values[name] = variation.varied(scenario, values).values()[name]
        return Settings(values, self.pending | {name})

    def in_force(self) -> "Settings":
        return Settings(self.values) if self.pending else self
