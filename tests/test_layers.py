"""The folders are layers, and `baselines` knows `satenv` by its interface. Read from imports."""

import ast
import importlib
import importlib.util
import re

import pytest
from support import ROOT

import satenv

# Each may use only those after it. The others are loose modules that any folder may use.
LAYERS = {
    "satenv": [
        "parallel", "vector", "env", "agile", "rendering", "engine", "scenario", "tasks", "inputs",
        "geometry", "tolerances", "jit",
    ],
    "baselines": [
        "__main__", "cli", "reproduction", "planning", "learning", "output", "evaluation", "tasks",
        "external", "agents", "scheduling", "bounds", "policies", "algorithms", "objectives",
    ],
}  # fmt: skip
OFFERED = (
    "env vector rendering engine scenario tasks tasks.field tasks.imaging tasks.weather inputs"
)
INTERFACE = {
    "satenv",
    *(f"satenv.{name}" for name in f"{OFFERED} agile geometry errors tolerances jit".split()),
}


def is_module(name):
    path = ROOT.joinpath(*name.split("."))
    return any(
        entry.name in (path.name, f"{path.name}.py") for entry in path.parent.glob(f"{path.name}*")
    )


def imports(folder):
    """(importer, module, name) for each import, even within a function. `name` may be None."""
    found = []
    for path in sorted((ROOT / folder).rglob("*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        importer, package = ".".join(parts), ".".join(parts[:-1])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found += [(importer, alias.name, None) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                found += [(importer, module, alias.name) for alias in node.names]
    assert found, f"{folder} has no imports to check"
    return [entry for entry in found if entry[1].partition(".")[0] in LAYERS]


def uses(folder):
    """(importer, module), where `from a import b` uses a.b if that is a module."""
    return [
        (importer, f"{module}.{name}" if name and is_module(f"{module}.{name}") else module)
        for importer, module, name in imports(folder)
    ]


def folders_in(folder):
    return {path.parent.name for path in (ROOT / folder).glob("*/*.py")}


@pytest.mark.parametrize("package", LAYERS)
def test_every_folder_has_a_place_in_the_order(package):
    assert folders_in(package) <= set(LAYERS[package])


@pytest.mark.parametrize("package", LAYERS)
def test_a_folder_uses_only_those_after_it(package):
    order = ["__init__", *LAYERS[package]]

    def depth(module):
        part = [*module.split("."), "__init__"][1]
        return order.index(part) if part in order else len(order)

    upward = {
        (importer, module)
        for importer, module in uses(package)
        if module.partition(".")[0] == package and depth(module) < depth(importer)
        if not (importer.endswith(".training") and module.startswith("baselines.learning"))
    }
    assert upward == set()


def test_satenv_does_not_use_baselines():
    assert [use for use in uses("satenv") if use[1].startswith("baselines")] == []


@pytest.mark.parametrize(("package", "most"), [("satenv", 8), ("baselines", 6)])
def test_few_modules_are_loose(package, most):
    loose = [path.name for path in (ROOT / package).glob("*.py")]
    assert len(loose) <= most, loose


def test_the_interface_is_declared():
    assert set(re.findall(r"`(satenv(?:\.\w+)*)`", satenv.__doc__)) == INTERFACE


def test_baselines_imports_only_the_interface():
    def is_offered(module, name):
        return module in INTERFACE and name in (None, *importlib.import_module(module).__all__)

    ours = [entry for entry in imports("baselines") if entry[1].startswith("satenv")]
    assert [entry for entry in ours if not is_offered(*entry[1:])] == []


@pytest.mark.parametrize("folder", ["satenv/engine", "satenv/scenario"])
def test_the_engine_and_the_scenario_know_no_task(folder):
    tasks = tuple(f"satenv.tasks.{name}." for name in folders_in("satenv/tasks") - {"base"})

    def home(module, name):
        """Where a name is from, since `satenv.tasks` passes on some of its folders' names."""
        if module == "satenv.tasks" and name:
            return getattr(getattr(satenv.tasks, name), "__module__", f"{module}.{name}")
        return module

    assert tasks
    assert [entry for entry in imports(folder) if f"{home(*entry[1:])}.".startswith(tasks)] == []


def test_only_a_tasks_own_folder_names_it():
    """Plans are about imaging, and `learning` keeps the public names that saved files use."""
    homes = ("baselines.tasks.", "baselines.planning.", "baselines.learning.wrappers")
    homes += ("baselines.learning.set_policies",)
    strays = [use for use in uses("baselines") if use[1].startswith(homes[0])]
    assert [use for use in strays if not use[0].startswith(homes)] == []
    for path in (ROOT / "baselines").rglob("*.py"):
        if path.parts[len(ROOT.parts) + 1] not in ("tasks", "planning"):
            assert not re.search(r"""objective\W* [!=]= ["']""", path.read_text("utf-8")), path
    for name in ("engine/view.py", "tasks/base/task.py"):
        assert "order_book" not in (ROOT / "satenv" / name).read_text("utf-8")


def test_no_tasks_folder_uses_another():
    pairs = [(a.split("."), b.split(".")) for a, b in uses("baselines/tasks")]
    assert [(a, b) for a, b in pairs if b[:2] == a[:2] and a[2] not in ("__init__", b[2])] == []


def test_documented_and_saved_names_stay_where_they_were():
    from baselines.algorithms.schedules import best_schedule
    from baselines.learning import GreedyPrices
    from baselines.policies.price_actions import GreedyPrices as AsSaved

    assert best_schedule.__name__ == "best_schedule"
    assert AsSaved is GreedyPrices
