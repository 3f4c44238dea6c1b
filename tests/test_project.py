"""The promises of the project as a whole: its interface, its layers, its docs and tutorials."""

import ast
import doctest
import graphlib
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pygsp
import pytest
from interface import BUILT, members

import ugrm_pygsp as ug

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "ugrm_pygsp"
#: A part of the package may import only from the lines above its own.
LAYERS = [
    {"_support", "_compat"},
    {"_signals", "_operator"},
    {"_graphs", "_solvers", "metrics", "datasets"},
    {"_basis", "_tuning", "_filtering", "_motion"},
    {"_learning", "_rivals"},
    {"_restoring"},
    {"_api"},
    {"bases", "experiments", "learning", "plotting"},
    {"_cli"},
    {"__init__", "__main__"},
]
#: Likewise among the packages within `_restoring`.
RESTORING = [{"outliers", "models"}, {"filling"}, {"denoising"}]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def describe(name, value):
    """Yield a line for a public name, and for each public name within it."""
    if inspect.ismodule(value):
        for member in sorted(value.__all__):
            yield from describe(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value):
        yield name + (signature(value) if value in BUILT else "")
        for member in members(value):
            yield from describe(f"{name}.{member}", getattr(value, member, None))
    else:
        yield name + (signature(value) if inspect.isroutine(value) and callable(value) else "")


def public_interface():
    lines = list(describe("ug", ug))
    for name in ("compute_ugrm_svd", "gft_svd", "igft_svd", "ugrm"):
        lines += describe(f"Graph.{name}", getattr(pygsp.graphs.Graph, name))
    return lines


def test_the_public_interface_is_pinned():
    """Released lines may gain optional arguments; none may be removed or otherwise changed."""
    assert public_interface() == (ROOT / "tests/stored/interface.txt").read_text().splitlines()


def test_the_reference_names_everything():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    modules = (ug, ug.bases, ug.datasets, ug.experiments, ug.learning, ug.metrics, ug.plotting)
    assert {name for module in modules for name in module.__all__} <= set(
        re.findall(r"\w+", reference)
    )


@pytest.mark.parametrize("kind", BUILT[1:])
def test_the_examples_of_classes_that_name_a_public_module_run(kind):
    """pytest looks for their methods in that module, and so finds none."""
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(kind, module=False, globs={}):
        runner.run(test)
    assert runner.tries > 10
    assert not runner.failures


def imports(path):
    """Yield each import of a module, as a file of this package or as the name of another."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for target in [base] if node.module else [base / alias.name for alias in node.names]:
                yield target / "__init__.py" if target.is_dir() else target.with_suffix(".py")


def test_imports_flow_one_way():
    graph = {path: set(imports(path)) for path in PACKAGE.rglob("*.py")}
    graphlib.TopologicalSorter(graph).prepare()  # raises on a cycle
    for root, layers in ((PACKAGE, LAYERS), (PACKAGE / "_restoring", RESTORING)):
        level = {name: number for number, names in enumerate(layers) for name in names}
        parts = {
            path: path.relative_to(root).parts[0].removesuffix(".py") for path in root.rglob("*.py")
        }
        for path, own in parts.items():
            used = {parts[target] for target in graph[path] if target in parts} - {own}
            if root == PACKAGE or own in level:
                assert all(level.get(other, len(layers)) < level[own] for other in used), path
    for path, targets in graph.items():
        is_allowed = path.relative_to(PACKAGE).parts[0] in ("_graphs", "_api")
        assert is_allowed or not {"pygsp", "networkx"} & targets, path


def test_no_package_imports_the_private_modules_of_another():
    """A package offers what its `__init__` does. Only two are collections of open modules."""
    for path in PACKAGE.rglob("*.py"):
        for target in imports(path):
            if isinstance(target, Path) and target.name != "__init__.py":
                package, *inner = target.relative_to(PACKAGE).parts
                is_open = not inner or (package in ("_support", "_api") and len(inner) == 1)
                assert is_open or path.is_relative_to(PACKAGE / package), (path, target)


def test_the_tests_mirror_the_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    own = {path.parent.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py")}
    assert folders <= {Path(str(folder).lstrip("_")) for folder in own}


PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if "```python" in page.read_text("utf-8")
]


@pytest.mark.filterwarnings("ignore:.*look faulty")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_code_in_the_docs_runs(page, request, tmp_path, monkeypatch):
    if page.stem == "reproduction":
        request.getfixturevalue("real_data")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
    exec("\n".join(blocks), {})
    plt.close("all")


@pytest.mark.parametrize("path", sorted(ROOT.glob("tutorials/*.ipynb")), ids=lambda p: p.stem)
def test_tutorials_run(path, request, tmp_path, monkeypatch):
    monkeypatch.setenv("TQDM_DISABLE", "1")
    if "quick_start" not in path.name:
        request.getfixturevalue("real_data")
    notebook = nbformat.read(path, as_version=4)
    assert any(
        "image/png" in o.get("data", {}) for c in notebook.cells for o in c.get("outputs", [])
    )
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
