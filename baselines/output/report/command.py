"""The command line that reproduces some results."""

import json
import shlex

from baselines.evaluation.results import Results
from baselines.evaluation.runs import policy_flag
from baselines.evaluation.sweeps import unswept


def bench_command(results: Results) -> str:
    seeds = sorted({episode["seed"] for episode in results.episodes})
    words = ["satselect", "bench", "--env", results.env]
    for policy in results.kinds:
        words += ["--policy", policy_flag(policy, results.runs)]
    for wrapper in results.wrappers:
        words += ["--wrapper", wrapper]
    words += ["--episodes", str(len(seeds)), "--seed", str(seeds[0])]
    for setting in _settings(results):
        words += ["--set", setting]
    if results.check:
        words += ["--oracle", results.check["oracle"], "--delta", str(results.check["delta"])]
    return shlex.join(words)


def _settings(results: Results) -> list[str]:
    """Each keyword=value once. A swept keyword stands once for each of its values."""
    swept = [episode.get("setting", {}) for episode in results.episodes]
    settings = []
    for keywords in (results.keywords, *swept):
        for name, value in unswept(keywords).items():
            text = value if isinstance(value, str) else json.dumps(value)
            settings.append(f"{name}={text}")
    return list(dict.fromkeys(settings))
