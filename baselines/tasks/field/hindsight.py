"""What only a bound or a training reward may know of the field."""

from satenv.engine import View
from satenv.tasks.field import FieldOutlook, FieldTask


def field_in_hindsight(view: View) -> FieldOutlook:
    """The rest of the episode, with every alert that will come."""
    assert isinstance(view.task, FieldTask)
    return view.task.outlook_of(view.task_state, view.decision, hindsight=True)
