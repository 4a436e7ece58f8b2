import json

import pytest
from support import TINY

from baselines.cli import main
from baselines.learning.recipes import make_recipe
from satenv import InputError

pytest.importorskip("sb3_contrib")

from baselines.learning.models import new_model

KEYWORDS = TINY | {"horizon": 3, "budget": 4}


@pytest.mark.parametrize("agent", ["picker", "pricer"])
def test_hyper_parameters_reach_the_model(agent):
    hyper = {"learning_rate": 0.125, "gamma": 0.25}
    model = new_model(make_recipe("SatSelect-v0", KEYWORDS, agent, hyper=hyper))
    assert (model.lr_schedule(0.5), model.gamma, model.n_epochs) == (0.125, 0.25, 4)


@pytest.mark.parametrize(
    ("hyper", "message"),
    [
        ({"learning_rat": 1}, "no hyper-parameter.*learning_rate"),
        ({"seed": 1}, "sets seed itself"),
        ({"gamma": 2}, "from 0 to 1"),
        ({"n_steps": "many"}, "whole number"),
        ({"n_steps": 16.0}, "whole number from 1"),
        ({"batch_size": 1}, "whole number from 2"),
        ({"learning_rate": "0.1"}, "positive number"),
        ({"learning_rate": True}, "positive number"),
        ({"learning_rate": None}, "positive number"),
        ({"ent_coef": float("inf")}, "number from 0"),
        ({"target_kl": 0}, "positive number or none"),
        ({"normalize_advantage": 1}, "true or false"),
    ],
)
def test_a_bad_hyper_parameter_is_refused(hyper, message):
    with pytest.raises(InputError, match=message):
        new_model(make_recipe("SatSelect-v0", KEYWORDS, hyper=hyper))


def test_a_run_records_its_hyper_parameters(tmp_path):
    words = [word for k, v in KEYWORDS.items() for word in ("--set", f"{k}={v}")]
    words += ["--hyper", "learning_rate=1e-3", "--hyper", "n_steps=16"]
    main(["train", "--steps", "16", "--validation-episodes", "1", "--out", str(tmp_path), *words])
    stored = json.loads((tmp_path / "best.json").read_text())["training"]
    assert stored["hyper"] == {"learning_rate": 1e-3, "n_steps": 16}
    assert stored["command"].endswith("--hyper learning_rate=1e-3 --hyper n_steps=16")
    for hyper, changed in ((stored["hyper"], []), (None, ["choice of hyper-parameters"])):
        recipe = make_recipe("SatSelect-v0", KEYWORDS, validation_episodes=1, hyper=hyper)
        assert recipe.differences(stored) == changed
