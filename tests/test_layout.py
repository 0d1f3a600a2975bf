"""The layout that docs/architecture.md describes."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter

import pytest

import dpdcore
from dpdcore.compat.renamed import MODULES, NAMES
from tests.support import ROOT

# Each imports only from itself and from those before it.
ORDER = (
    *("wording", "messages", "arrays", "errors", "gate", "memory", "progress", "tasks", "kernels"),
    *("data", "data.files", "estimators"),
    *("inference", "bootstrap", "theory", "simulation", "analysis", "planning", "replication"),
    *("teaching", "jobs", "report", "report.panel", "report.paper", "report.study"),
    *("report.frames", "report.experiments", "report.export", "report.course"),
    *("streamlit_internals", "api", "cli", "compat"),
)
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for top in ("dpdcore", "pages")
    for path in (ROOT / top).rglob("*.py")
}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in SOURCES.items()}


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                is_module = whole in SOURCES or whole.removeprefix("dpdcore.") in MODULES
                yield whole if is_module else node.module


EDGES = {
    (name, target)
    for name, tree in TREES.items()
    for target in imports(tree)
    if name not in ("dpdcore", "dpdcore.__main__") and re.match(r"(dpdcore|pages)\.", target)
}


def layer(module):
    if module.startswith("pages"):
        return "pages"
    return max((name for name in ORDER if f"{module}.".startswith(f"dpdcore.{name}.")), key=len)


def test_imports_run_one_way():
    rank = {name: place for place, name in enumerate((*ORDER, "pages"))}
    assert len(EDGES) > 500
    assert sorted(edge for edge in EDGES if rank[layer(edge[0])] < rank[layer(edge[1])]) == []


def test_no_modules_import_each_other_in_a_circle():
    graph = TopologicalSorter()
    for name, target in EDGES:
        if not target.startswith(f"{name}.") and not name.startswith(f"{target}."):
            graph.add(name, target)
    graph.prepare()


def test_no_front_imports_anothers_insides():
    fronts = {"api", "cli", "pages", "compat"}
    crossings = {(layer(name), layer(target)) for name, target in EDGES}
    crossings = {pair for pair in crossings if pair[0] != pair[1] and set(pair) <= fronts}
    assert crossings <= {("compat", "api"), ("compat", "cli")}


def test_the_source_uses_no_old_name():
    assert sorted(edge for edge in EDGES if edge[1] not in SOURCES) == []
    old = [
        (name, alias.name)
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if f"{node.module.removeprefix('dpdcore.')}:{alias.name}" in NAMES
    ]
    assert old == []


@pytest.mark.parametrize("top", ["dpdcore", "pages", "tests", "benchmarks"])
def test_files_stay_small(top):
    paths = [path for path in (ROOT / top).rglob("*.py") if path.stem != "__init__"]
    assert [path for path in paths if path.read_bytes().count(b"\n") > 400] == []


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for module, tree in TREES.items()
        for node in tree.body
        if module.startswith("dpdcore") and isinstance(node, ast.ClassDef) and node.name[0] != "_"
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_tests_mirror_the_package():
    folders = {
        path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/*/**/test_*.py")
    }
    strangers = {str(folder) for folder in folders if not (ROOT / "dpdcore" / folder).is_dir()}
    assert strangers == {"browser", "docs", "pages", "released"}


def test_every_offered_name_exists():
    assert [name for name in dpdcore.__all__ if not hasattr(dpdcore, name)] == []
    assert (ROOT / "dpdcore" / "py.typed").exists()
