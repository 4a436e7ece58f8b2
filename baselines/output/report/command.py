"""The command line that reproduces some results."""

import json
import shlex

from baselines.evaluation.results import Results
from baselines.evaluation.sweeps import unswept


def bench_command(results: Results) -> str:
    seeds = sorted({episode["seed"] for episode in results.episodes})
    words = ["satselect", "bench", "--env", results.env]
    for policy in results.kinds:
        words += ["--policy", policy]
    for wrapper in results.wrappers:
        words += ["--wrapper", wrapper]
    words += ["--episodes", str(len(seeds)), "--seed", str(seeds[0])]
    settings = [results.keywords, *(episode.get("setting", {}) for episode in results.episodes)]
    pairs = [pair for keywords in settings for pair in unswept(keywords).items()]
    for text in dict.fromkeys(
        f"{k}={v if isinstance(v, str) else json.dumps(v)}" for k, v in pairs
    ):
        words += ["--set", text]
    if results.check:
        words += ["--oracle", results.check["oracle"], "--delta", str(results.check["delta"])]
    return shlex.join(words)
