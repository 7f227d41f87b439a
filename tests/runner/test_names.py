"""One name, one thing."""

import ast
from collections import defaultdict
from pathlib import Path

import mdrun


def shared_class_names(package):
    homes = defaultdict(list)
    for file in sorted(package.rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(file.relative_to(package).as_posix())
    return {name: files for name, files in homes.items() if len(files) > 1}


def test_no_name_names_two_classes():
    assert shared_class_names(Path(mdrun.__file__).parent) == {}


def test_a_shared_name_is_found(tmp_path):
    (tmp_path / "wing").mkdir()
    (tmp_path / "a.py").write_text("class Run: ...\nclass Plan: ...")
    (tmp_path / "wing" / "b.py").write_text("class Run: ...")
    assert shared_class_names(tmp_path) == {"Run": ["a.py", "wing/b.py"]}
