"""The field task: a low error of one Kalman filter on a real field that covers all the targets."""

from satenv.tasks.field.algebra import Banded, banded, carry
from satenv.tasks.field.observation import WINDOW
from satenv.tasks.field.outlook import FieldOutlook
from satenv.tasks.field.task import FieldTask

__all__ = ["WINDOW", "Banded", "FieldOutlook", "FieldTask", "banded", "carry"]
