"""Only satenv/jit touches the compiler, and the private parts that it uses are as it expects."""

import ast
import importlib
import inspect
import tomllib
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import event
from packaging.requirements import Requirement

from satenv.jit import F1, F2, Pinned, inlined, kernel, pinned_at, plain
from satenv.jit.cache import DiskCache
from satenv.jit.compiler import CalleeType, Kernel

ROOT = Path(__file__).parents[2]
compiled_only = pytest.mark.skipif(plain.ENABLED, reason="nothing is compiled")

# What is called or overridden, with its first parameters.
PRIVATE = {
    "numba.core.codegen:JITCodeLibrary": "codegen name",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module": "self",
    "numba.core.codegen:JITCodeLibrary._finalize_final_module": "self",
    "numba.core.codegen:JITCPUCodegen.magic_tuple": "self",
    "numba.core.codegen:JITCPUCodegen.set_env": "self env_name env",
    "numba.core.compiler:Compiler.compile_extra": "self func",
    "numba.core.compiler:Compiler._compile_bytecode": "self",
    "numba.core.compiler:CompileResult._reduce": "self",
    "numba.core.compiler:CompileResult._rebuild": "target_context libdata",
    "numba.core.compiler:CompileResult._find_referenced_environments": "self",
    "numba.core.registry:CPUDispatcher.__init__": "self py_func locals targetoptions",
    "numba.core.registry:CPUDispatcher.get_call_template": "self args kws",
    "numba.core.registry:CPUDispatcher.add_overload": "self cres",
    "numba.core.caching:NullCache.load_overload": "self sig target_context",
    "numba.core.caching:NullCache.save_overload": "self sig cres",
    "numba.core.base:BaseContext.insert_user_function": "self func fndesc libs",
    "numba.core.base:BaseContext.make_array": "self typ",
    "numba.core.typing.templates:AttributeTemplate.resolve": "self value attr",
    "numba.core.cgutils:for_range_slice": "builder start stop step",
    "numba.core.cgutils:gep_inbounds": "builder ptr",
    "numba.core.cgutils:get_item_pointer": "context builder aryty ary inds",
    "numba.core.cgutils:get_or_insert_function": "module fnty name",
}


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(DiskCache, "cache_path", None)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or ""


def test_only_jit_imports_the_compiler():
    importers = {
        path.relative_to(ROOT).parent.as_posix()
        for folder in ("satenv", "baselines", "benchmarks", "examples")
        for path in (ROOT / folder).rglob("*.py")
        if any(name.partition(".")[0] in ("numba", "llvmlite") for name in imports(path))
    }
    assert importers == {"satenv/jit"}


def test_a_module_that_imports_private_parts_says_why():
    for path in (ROOT / "satenv" / "jit").glob("*.py"):
        if any(name.startswith("numba.core") for name in imports(path)):
            docstring = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))
            assert "Private parts of numba" in docstring, path


@pytest.mark.parametrize("name", ["numba", "llvmlite"])
def test_the_compiler_is_bounded_above(name):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    versions = {r.name: r.specifier for r in map(Requirement, project["dependencies"])}[name]
    assert any(bound.operator == "<" for bound in versions)
    assert versions.contains(importlib.import_module(name).__version__, prereleases=True)


@pytest.mark.parametrize("name", PRIVATE)
def test_numba_still_has_a_private_part(name):
    module, _, path = name.partition(":")
    part, expected = importlib.import_module(module), PRIVATE[name].split()
    for attribute in path.split("."):
        assert hasattr(part, attribute), f"numba has dropped {name}"
        part = getattr(part, attribute)
    found = list(inspect.signature(part).parameters)[: len(expected)]
    assert found == expected, f"numba has changed {name}"


@compiled_only
def test_a_callee_is_compiled_once_and_only_its_caller_becomes_machine_code():
    @kernel
    def scale(x, factor):
        return x * factor

    @inlined
    def thrice(x):
        return scale(x, 3)

    caller = numba.njit(lambda x: scale(x, 2) + thrice(x))
    with event.install_recorder("numba:compile") as recorder:
        assert caller(1.5) == 7.5
    started = [e.data["dispatcher"].py_func.__name__ for _, e in recorder.buffer if e.is_start]
    assert sorted(started) == ["<lambda>", "scale", "thrice"]
    assert isinstance(numba.typeof(thrice), CalleeType), "numba no longer reads `_numba_type_`"
    (callee,) = numba.typeof(scale).dispatcher.overloads.values()
    assert callee.library.get_pointer_to_function(callee.fndesc.mangled_name) == 0
    assert "cpython" not in callee.library.get_llvm_str(), "a callee has a wrapper for Python"


@compiled_only
def test_a_callee_can_print_and_raise(capsys):
    @kernel
    def complain(x):
        print(x)
        raise ValueError("too large")

    with pytest.raises(ValueError, match="too large"):
        kernel(lambda x: complain(x))(2.5)
    assert capsys.readouterr().out == "2.5\n"


@compiled_only
def test_kernels_count_no_references_and_so_cannot_allocate():
    with pytest.raises(numba.NumbaError, match="NRT"):
        Kernel(lambda n: np.zeros(n).sum())(3)


class Inner(NamedTuple):
    flag: bool
    table: F2


class Outer(NamedTuple):
    count: int
    inner: Inner
    row: F1


def test_a_pinned_tuple_lies_in_memory_as_expected():
    @kernel
    def read(address):
        outer = pinned_at(address, Outer)
        return outer.count, outer.inner.flag, outer.inner.table[1, 2], len(outer.row)

    pinned = Pinned(Outer(7, Inner(True, np.arange(6.0).reshape(2, 3)), np.zeros(4)))
    assert read(pinned.address) == (7, True, 5.0, 4)
