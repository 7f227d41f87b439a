"""No module of mdrun imports itself by way of others, not even in a function or for a type."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest
from support import ROOT


def a_circle(package):
    """The modules of one circle, or none. The top module only lends its names, so it is in none."""
    files = {
        ".".join(file.relative_to(package.parent).with_suffix("").parts): file
        for file in package.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in files}
    graph = {
        name.removesuffix(".__init__"): set(_imports(name, file, modules)) - {package.name}
        for name, file in files.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return set(error.args[1])
    return set()


def _imports(name, file, modules):
    waiting = [ast.parse(file.read_bytes())]
    while waiting:
        node = waiting.pop()
        waiting += (each for each in ast.iter_child_nodes(node) if not isinstance(each, ast.expr))
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
            for alias in node.names:
                yield inner if (inner := f"{source}.{alias.name}") in modules else source


def test_mdrun_has_no_circle():
    assert a_circle(ROOT / "mdrun") == set()


@pytest.mark.parametrize(
    "closing",
    [
        "import box.a",
        "from box import a",
        "from box.a import thing",
        "from ..a import thing",
        "from .. import a",
        "if TYPE_CHECKING:\n    from box.a import Thing",
        "def late():\n    from box.a import thing",
    ],
)
def test_a_circle_is_found_however_it_is_closed(tmp_path, closing):
    (inner := tmp_path / "box" / "inner").mkdir(parents=True)
    (inner.parent / "__init__.py").write_text("from box import a")
    (inner.parent / "a.py").write_text("import os\nfrom box import VERSION, inner")
    (inner / "__init__.py").write_text("from . import b")
    (inner / "b.py").write_text("import os")
    assert a_circle(inner.parent) == set()
    (inner / "b.py").write_text(closing)
    assert a_circle(inner.parent) == {"box.a", "box.inner", "box.inner.b"}
