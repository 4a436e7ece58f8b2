import numpy as np
import pytest

from satenv.scenario import survey


@pytest.fixture
def make_agile(monkeypatch):
    """Gives the satellites these values of `targets_per_step`, in turn."""
    load = survey.load_sensors

    def patch(*limits):
        def agile(*arguments, **keywords):
            table = load(*arguments, **keywords)
            return table._replace(targets_per_step=np.resize(limits, len(table.half_angle_deg)))

        monkeypatch.setattr(survey, "load_sensors", agile)

    return patch
