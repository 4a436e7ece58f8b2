import numpy as np
import pytest
from support import IDS_OF_240, MODES, started

from satenv import InputError

LIMITS = {"budget": 5, "total_budget": 11, "storage": 1, "costs": 2, "horizon": 8}
FLEET = {"constellation": "60:4/2/1", "stations": [(0, east) for east in range(0, 360, 30)]}


def ask_for(env, satellites):
    """One interval. Under "sequential", the picks that are not allowed are left out."""
    if env.scenario.action_mode != "sequential":
        return env.step(np.isin(range(4), satellites))[4]
    for j in satellites:
        if env.action_masks()[j] and (info := env.step(j)[4]):
            return info
    return env.step(4)[4]


@pytest.mark.parametrize("over_budget", ["trim", "allow", "raise"])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("env_id", IDS_OF_240)
def test_storage_and_the_total_limit_every_id(env_id, mode, over_budget):
    keywords = LIMITS | FLEET | {"battery_use": 0, "outage_probability": 0, "downlink": 0.9}
    env = started(env_id, action_mode=mode, over_budget=over_budget, **keywords)
    sent, room, left, refused = env.outlook().supplies[0].refill, np.ones(4), 11, 0
    for step in range(8):
        ready, budget = np.flatnonzero(room >= 1 - 1e-9).tolist(), min(5, left)
        assert np.flatnonzero(env.problem.available).tolist() == ready
        assert env.problem.budget == budget
        assert env.observation["storage"] == pytest.approx(room)
        assert env.observation["total_remaining"] == pytest.approx(left / 11)
        taken = ready if over_budget == "allow" else ready[: budget // 2]
        if (mode, over_budget) == ("mask", "raise") and taken != ready:
            with pytest.raises(InputError, match=f"over the budget of {budget}"):
                ask_for(env, range(4))
            info = ask_for(env, taken)
        else:
            info = ask_for(env, range(4))
        assert np.flatnonzero(info["selected"]).tolist() == taken
        assert info["feasible"] == (2 * len(taken) <= budget)
        room = np.minimum(room - info["selected"] + sent[step], 1)
        left, refused = max(left - 2 * len(taken), 0), refused + 4 - len(ready)
    assert left < 2
    assert refused > 0
    env.reset()
    assert env.observation["storage"].min() == env.observation["total_remaining"] == 1
