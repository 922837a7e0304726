"""Each stage of the package and of the core imports only the stages before it."""

import ast
import graphlib
import re
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
STAGES = [
    *("_base", "_core", "_problem", "_sampling", "_ensemble", "_planning", "_run", "_results"),
    *("_lattice", "_interfaces"),
]
CORE_STAGES = ["linalg", "spaces", "solver"]


def imports():
    """For each module, the modules that it imports."""
    paths = {
        ".".join(path.relative_to(ROOT / "python").with_suffix("").parts): path
        for path in (ROOT / "python" / "triqs_ded").rglob("*.py*")
        if path.suffix in (".py", ".pyi")
    }
    graph = {name.removesuffix(".__init__"): set() for name in paths}
    for name, path in paths.items():
        found = graph[name.removesuffix(".__init__")]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                members = (f"{base}.{alias.name}" for alias in node.names)
                found.update(member if member in graph else base for member in members)
    return graph


def stage(module):
    """The modules at the top of the package come after all stages."""
    name = f"{module}.".split(".")[1]
    return STAGES.index(name) if name in STAGES else len(STAGES)


def test_the_package_imports_one_way():
    graph = imports()
    assert {stage(module) for module in graph} == set(range(len(STAGES) + 1))
    backwards = [
        (module, target)
        for module, targets in graph.items()
        for target in targets
        # The interfaces report the version, which stands in the package itself.
        if target.startswith("triqs_ded.") and stage(target) > stage(module)
    ]
    assert backwards == []
    graphlib.TopologicalSorter({m: t - {"triqs_ded"} for m, t in graph.items()}).prepare()


def test_only_the_interfaces_import_other_programs():
    foreign = {"triqs", "h5", "dcore", "dcorelib", "solid_dmft"}
    users = [m for m, targets in imports().items() if foreign & {t.split(".")[0] for t in targets}]
    assert users
    assert min(map(stage, users)) >= STAGES.index("_interfaces")


def test_the_core_includes_one_way():
    core = ROOT / "c++" / "triqs_ded"
    pairs = {
        (CORE_STAGES.index(path.relative_to(core).parts[0]), CORE_STAGES.index(folder))
        for path in core.rglob("*.[ch]pp")
        for folder in re.findall(r"#include <triqs_ded/(\w+)/", path.read_text(encoding="utf-8"))
    }
    assert (2, 1) in pairs
    assert all(target <= source for source, target in pairs)
