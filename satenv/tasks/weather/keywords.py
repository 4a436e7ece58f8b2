"""The keywords of every task that has weather at its targets."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from satenv import limits
from satenv.tasks.base.alerts import AlertKeywords

_LONGEST_LORENZ_STEP = 1000


def _divides_180(grid_deg: float) -> float:
    if abs(180 / grid_deg - round(180 / grid_deg)) > 1e-6:
        raise ValueError("it must divide 180, as 0.5, 1, 2 and 5 do")
    return grid_deg


class WeatherKeywords(AlertKeywords):
    """Weather and coverage, for the MSE, coverage, robust and your own objectives."""

    file_keywords = ("region",)
    list_keywords = ("instruments",)
    variable_keywords = (*AlertKeywords.variable_keywords, "kappa", "process_noise")
    space_keywords = (*AlertKeywords.space_keywords, "tasks", "lookahead")

    reward: Literal["objective", "squared_error"] = "objective"
    """`"squared_error"` rewards the realised error in place of the filter's MSE. It needs the
    MSE objective and a budget."""
    instruments: Any = "full"
    """With `"full"`, a satellite measures all three weather variables, and with `"mixed"` one
    random combination of them. A list gives a dict of `"H"` and `"R"` for each satellite."""
    kappa: float = Field(0.005, ge=0)
    """How fast the weather changes, in Lorenz time units for each second."""
    process_noise: float = Field(0.1, ge=0)
    """The variance that each step adds to the weather."""
    estimator: Literal["compiled", "filterpy"] = "compiled"
    """`"filterpy"` runs filterpy's filter in place of the compiled one."""
    dynamics: Callable[..., Any] | None = None
    """Your own function `dynamics(state, step_s)` in place of Lorenz-63. It needs
    `estimator="filterpy"`."""
    lookahead: int = Field(0, ge=0, le=100_000)
    """Over how many steps, the current one included, the observation shows what each satellite
    will see and whether it will be in sunlight."""

    # Only the coverage and the robust task read these, but programs give them to the others too.
    tasks: int = Field(5, ge=1, le=64)
    """The robust objective splits the targets, in order, into this many MSE tasks of equal size,
    as nearly as can be. Ground coverage is always one more task."""
    grid_deg: Annotated[
        float, Field(ge=limits.MIN_GRID_DEG, le=90), AfterValidator(_divides_180)
    ] = 2.0
    """The side of a cell of the coverage grid. It must divide 180."""
    region: Any = None
    """Limits coverage to a box (west, south, east, north) or to GIS polygons."""

    def faults(self, scenario: Any) -> dict[str, Any]:
        is_mse = scenario.objective == "mse" and scenario.budget is not None
        return {
            'dynamics needs estimator="filterpy".': self.dynamics and self.estimator != "filterpy",
            'reward="squared_error" needs objective="mse" and a budget.': (
                self.reward == "squared_error" and not is_mse
            ),
            'region limits coverage, so it needs objective="coverage" or "robust".': (
                self.region is not None and scenario.objective not in ("coverage", "robust")
            ),
            "kappa × step_s, the Lorenz time of a step, must be at most 1,000. Lower either.": (
                self.kappa * scenario.step_s > _LONGEST_LORENZ_STEP
            ),
        }
