"""The first run: a second process compiles the policies while this one compiles the environment.

The two meet only in the kernels' cache. So the results do not depend on the second process, and
whatever it fails to compile is compiled here.
"""

import contextlib
import io
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from baselines.bounds import certify
from baselines.evaluation.players import is_built_in
from baselines.evaluation.policy_names import make_policy
from baselines.evaluation.workers import new_pool
from satenv.env import SatSelectEnv
from satenv.jit import on_first_compilation
from satenv.scenario import Scenario


@contextlib.contextmanager
def compiling_side_by_side(
    scenario: Scenario, policies: Iterable[str], check: bool
) -> Iterator[None]:
    """Within the block, a kernel that is missing from the cache starts the second process."""
    names = [name for name in policies if is_built_in(name)]
    with contextlib.ExitStack() as stack:

        def start() -> None:
            import loky

            if names and scenario.selects and scenario.task.compiled and loky.cpu_count() > 1:
                pool = new_pool(1)
                stack.callback(pool.shutdown, kill_workers=True)
                pool.submit(_compile_in_silence, scenario.keywords(), names, check)

        with on_first_compilation(start):
            yield


def compile_policies(keywords: dict[str, Any], names: list[str], check: bool) -> None:
    """Have each policy decide once, on a blank problem, which needs no kernel of the step."""
    env = SatSelectEnv(**keywords)
    env.reset_blank()
    for name in names:
        with contextlib.suppress(Exception):  # a policy may refuse such a problem
            make_policy(name, env).predict(env.observation)
    if check:
        certify(env.problem, [])


def _compile_in_silence(keywords: dict[str, Any], names: list[str], check: bool) -> None:
    with contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
        compile_policies(keywords, names, check)
