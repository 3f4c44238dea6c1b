"""The promises of the project as a whole: its interface, its layers, its docs and tutorials."""

import ast
import doctest
import graphlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pygsp
import pytest
from interface import BUILT, exported, members, public_objects

import ugrm_pygsp as ug

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "ugrm_pygsp"
#: A part of the package may import only from the lines above its own.
LAYERS = [
    {"_utils"},
    {"_compat", "_signals", "_linalg"},
    {"graphs", "metrics", "datasets"},
    {"transform", "motion"},
    {"tuning", "filters", "bases"},
    {"learning"},
    {"restoring", "experiments", "plotting"},
    {"_cli"},
    {"__init__", "__main__"},
]
#: The same for the subpackages of two packages.
INNER_LAYERS = {
    "_linalg": [{"operator"}, {"solvers"}],
    "restoring": [{"_outliers", "_models"}, {"_filling"}, {"_denoising"}],
}
DOCUMENTED = {name: value for name, value in public_objects().items() if ">>>" in value.__doc__}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def describe(name, value):
    """Yield a line for a public name, and for each public name within it."""
    if inspect.ismodule(value):
        for member in sorted(exported(value)):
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
    modules = [ug, *(m for name in exported(ug) if inspect.ismodule(m := getattr(ug, name)))]
    assert {name for module in modules for name in module.__all__} <= set(
        re.findall(r"\w+", reference)
    )


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_examples_in_a_public_docstring_run(name):
    """pytest does not collect them, since their `__module__` is not the file that defines them."""
    value = DOCUMENTED[name]
    names = getattr(value, "__globals__", {name.rpartition(".")[2]: value})
    test = doctest.DocTestParser().get_doctest(value.__doc__, dict(names), name, None, None)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed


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
    for folder, layers in {"": LAYERS, **INNER_LAYERS}.items():
        root = PACKAGE / folder
        level = {name: number for number, names in enumerate(layers) for name in names}
        parts = {
            path: path.relative_to(root).parts[0].removesuffix(".py") for path in root.rglob("*.py")
        }
        for path, own in parts.items():
            used = {parts[target] for target in graph[path] if target in parts} - {own}
            if root == PACKAGE or own in level:
                assert all(level.get(other, len(layers)) < level[own] for other in used), path
    for path, targets in graph.items():
        parts = path.relative_to(PACKAGE).parts
        is_allowed = parts[0] in ("graphs", "filters") or parts[1:] in [
            ("_plugin.py",),
            ("_kernels.py",),
        ]
        assert is_allowed or not {"pygsp", "networkx"} & targets, path


def test_no_package_imports_the_private_modules_of_another():
    """A package offers what its `__init__` and its `_internal` import. `_utils` is all open."""
    for path in PACKAGE.rglob("*.py"):
        for target in imports(path):
            if isinstance(target, Path) and target.stem not in ("__init__", "_internal"):
                package, *inner = target.relative_to(PACKAGE).parts
                is_open = not inner or package == "_utils"
                assert is_open or path.is_relative_to(PACKAGE / package), (path, target)


def test_no_object_reads_the_layout_of_another():
    for path in PACKAGE.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        is_owner = re.search(r"def _layout\(|^    _layout: ", source, re.M)
        assert is_owner or not re.search(r"(?<!self)\._layout\b", source), path


def test_the_tests_mirror_the_package():
    def folders(root, pattern):
        parts = (path.parent.relative_to(root).parts for path in root.rglob(pattern))
        return {tuple(name.lstrip("_") for name in names) for names in parts}

    tested, own = folders(ROOT / "tests", "test_*.py"), folders(PACKAGE, "*.py")
    assert tested <= own
    assert {folder[:2] for folder in own} - {("linalg",)} <= tested


def test_a_star_import_hides_no_module_of_pygsp_but_those_of_the_first_releases():
    assert set(ug.__all__) & set(dir(pygsp)) <= {"learning", "plotting"}
    assert ug.filters.filter_signal is ug.filter_signal


def test_importing_the_package_or_filling_gaps_loads_no_heavy_module():
    script = """
import sys, ugrm_pygsp as ug
assert not {"ugrm_pygsp.filters", "ugrm_pygsp.learning", "ugrm_pygsp.tuning"} & set(sys.modules)
ug.fill_gaps
assert not {"sklearn", "hyperopt", "pandas"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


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
