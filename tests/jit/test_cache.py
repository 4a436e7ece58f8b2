"""The kernels' cache, in new processes on a copy of satenv/jit."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path, PureWindowsPath

import pytest

from satenv.jit.cache import NOTICE

pytestmark = pytest.mark.slow

JIT = Path(__file__).parents[2] / "satenv" / "jit"
OWN = """
from satenv.constants import FACTOR
from satenv.jit import interface, kernel

@interface
class Shape:
    def area(self): ...

@kernel
def scaled(x):
    return FACTOR * x

@kernel
def area_of(shape):
    return shape.area()
"""
USERS = """
import sys
from typing import NamedTuple
import helpers
from satenv.jit import Pinned, implements
from satenv.own import Shape, area_of

EXTRA = float(sys.argv[1])

@implements(Shape)
class Square(NamedTuple):
    side: float

    def area(self):
        return self.side * self.side * helpers.UNIT + EXTRA

print(area_of(Pinned(Square(3.0))))
"""
SCALE = "-c", "from satenv.own import scaled; print(scaled(2.0), scaled(2.0) + scaled(1))"


class Install:
    def __init__(self, root):
        self.root = root
        shutil.copytree(JIT, root / "satenv" / "jit", ignore=shutil.ignore_patterns("__pycache__"))
        self.write("satenv/__init__.py", "")
        self.write("satenv/constants.py", "FACTOR = 2")
        self.write("satenv/own.py", OWN)
        ignored = "NUMBA_", "XDG_CACHE_HOME", "PYTHONPATH"
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(ignored)}

    def write(self, name, text):
        (self.root / name).write_text(text)

    def start(self, *arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-B", *arguments]
        return subprocess.Popen(command, cwd=self.root, env=self.environment, **pipes)

    def run(self, *arguments):
        """What was printed, and whether the process said that it compiled."""
        return finish(self.start(*arguments))

    def files(self):
        return {path for path in self.root.rglob("*") if path.suffix in (".nbc", ".tmp")}


def finish(process):
    out, error = process.communicate()
    assert process.returncode == 0, error
    assert error in ("", NOTICE + "\n")
    return out.strip(), bool(error)


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_processes_share_a_cold_cache_whose_paths_fit_windows(install):
    results = [finish(process) for process in [install.start(*SCALE) for _ in range(4)]]
    assert {out for out, _ in results} == {"4.0 6.0"}
    assert any(compiled for _, compiled in results)
    assert install.run(*SCALE) == ("4.0 6.0", False)
    assert len(install.files()) == 2
    packages = PureWindowsPath(
        r"C:\Users\a-rather-long-user-name\AppData\Local\Packages",
        r"PythonSoftwareFoundation.Python.3.13_qbz5n2kfra8p0\LocalCache\local-packages",
        r"Python313\site-packages",
    )
    for path in install.files():
        longest = str(packages / path.relative_to(install.root)).replace("satenv", "baselines")
        assert len(longest) < 260


def test_a_damaged_file_is_compiled_again(install):
    install.run(*SCALE)
    cut, flipped = install.files()
    cut.write_bytes(cut.read_bytes()[:20])
    data = bytearray(flipped.read_bytes())
    data[len(data) // 4] ^= 1
    flipped.write_bytes(data)
    assert install.run(*SCALE) == ("4.0 6.0", True)
    assert flipped.read_bytes() != data
    assert install.run(*SCALE) == ("4.0 6.0", False)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no private temporary folder")
def test_a_changed_constant_is_compiled_again_even_in_the_last_resort(install):
    for blocked in ("satenv/__pycache__", "home"):
        install.write(blocked, "a file, so that not even root can make a folder here")
    (install.root / "tmp").mkdir()
    install.environment |= {"HOME": str(install.root / "home"), "TMPDIR": str(install.root / "tmp")}
    install.run(*SCALE)
    before = install.files()
    install.write("satenv/constants.py", "FACTOR = 3")
    assert install.run(*SCALE) == ("6.0 9.0", True)
    assert before
    assert all(path.is_relative_to(install.root / "tmp") for path in before)
    assert before < install.files()


def test_docstrings_comments_and_other_code_leave_the_kernels_cached(install):
    documented = OWN.replace("def scaled(x):", 'def scaled(x):\n    """Twice."""')
    install.write("satenv/own.py", documented)
    install.run(*SCALE)
    edited = "# A comment.\n" + documented.replace("Twice.", "Two times.") + "UNUSED = 1\n"
    install.write("satenv/own.py", edited)
    install.write("satenv/constants.py", "FACTOR = 2\nOTHER = 3")
    compiler = install.root / "satenv" / "jit" / "compiler.py"
    compiler.write_text(compiler.read_text().replace("as one unit.", "all at once."))
    assert install.run(*SCALE) == ("4.0 6.0", False)
    compiler.write_text(compiler.read_text().replace('"numpy"', '"python"'))
    assert install.run(*SCALE) == ("4.0 6.0", True)


CALLEES = """
from typing import NamedTuple
from satenv.jit import inlined, kernel

UNIT = 1.0

class Pair(NamedTuple):
    first: float
    second: float

@inlined
def deepest(x, extra=300.0):
    return x * UNIT + Pair(x, 20.0).second + extra

@kernel
def callee(x):
    return deepest(x) + 4000.0
"""
CALLER = """
from satenv import callees
from satenv.jit import kernel

@kernel
def caller(x):
    return callees.callee(x)
"""


def test_whatever_changes_beneath_a_kernel_compiles_it_again(install):
    call = "-c", "from satenv.caller import caller; print(caller(1.0))"
    install.write("satenv/caller.py", CALLER)
    install.write("satenv/callees.py", CALLEES)
    assert install.run(*call) == ("4321.0", True)
    for old, new, expected in [
        ("UNIT = 1.0", "UNIT = 2.0", "4322.0"),
        ("first: float\n    second", "second: float\n    first", "4302.0"),
        ("300.0", "400.0", "4421.0"),
        ("+ 4000.0", "- 4000.0", "-3679.0"),
    ]:
        install.write("satenv/callees.py", CALLEES.replace(old, new))
        assert install.run(*call) == (expected, True)


@pytest.mark.parametrize("decorator", ["numba.vectorize", "numba.njit"])
def test_a_callee_that_numba_compiles_in_another_file_is_never_stale(install, decorator):
    helpers = f"import numba\n@{decorator}\ndef shifted(x):\n    return x + 1.0"
    script = "from helpers import shifted; from satenv.jit import kernel\n"
    script += "print(kernel(lambda x: shifted(x))(1.0))"
    install.write("helpers.py", helpers)
    assert install.run("-c", script) == ("2.0", True)
    install.write("helpers.py", helpers.replace("1.0", "5.0"))
    assert install.run("-c", script) == ("6.0", True)


def test_a_file_that_was_not_read_for_a_month_is_removed(install):
    install.run(*SCALE)
    read_again = install.files()
    unused = next(iter(read_again)).with_name("unused.nbc")
    unused.touch()
    long_ago = time.time() - 31 * 24 * 3600
    for path in install.files():
        os.utime(path, (long_ago, long_ago))
    install.run("-c", SCALE[1] + "; scaled(1j)")
    assert not unused.exists()
    assert read_again < install.files()


def test_an_unwritable_folder_is_not_left_to_tempfile_which_retries_on_windows(install):
    forbid = "import tempfile; tempfile._get_candidate_names = None; tempfile.TemporaryFile = None;"
    assert install.run("-c", forbid + SCALE[1]) == ("4.0 6.0", True)


def test_a_users_class_is_cached_and_never_stale(install):
    install.write("helpers.py", "UNIT = 1.0")
    install.write("script.py", USERS)
    assert install.run("script.py", "0") == ("9.0", True)
    assert install.run("script.py", "0") == ("9.0", False)
    assert install.run("script.py", "1") == ("10.0", True)
    install.write("helpers.py", "UNIT = 2.0")
    assert install.run("script.py", "1") == ("19.0", True)
    install.write("script.py", USERS.replace("+ EXTRA", "- EXTRA"))
    assert install.run("script.py", "1") == ("17.0", True)


def test_classes_of_one_name_and_no_file_are_kept_apart(install):
    install.write("helpers.py", "UNIT = 1.0")
    first, second = USERS, USERS.replace("+ EXTRA", "- EXTRA")
    assert install.run("-c", first, "1") == ("10.0", True)
    assert install.run("-c", first + second, "1") == ("10.0\n8.0", True)


def test_closures_that_were_cached_by_different_processes_are_kept_apart(install):
    script = """
import sys
from satenv.jit import kernel

def summing(k):
    @kernel
    def inner(n):
        return 0 if n == 0 else k + inner(n - 1) * n % 7
    return kernel(lambda n: inner(n))

print(*(summing(int(k))(1) for k in sys.argv[1:]))
"""
    install.run("-c", script, "1")
    install.run("-c", script, "2")
    assert install.run("-c", script, "1", "2") == ("1 2", False)
