"""Set functions from matrices. Each is a callable from a list of indices to a float."""

from baselines.objectives.coverage import Coverage
from baselines.objectives.facility import FacilityLocation
from baselines.objectives.kalman import Kalman

__all__ = ["Coverage", "FacilityLocation", "Kalman"]
