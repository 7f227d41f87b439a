"""The comparisons of scripts/check-windows. The argument is the path of python.exe."""

import csv
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
HEADLINE = ["problem=l1", "mirror=entropy", "-m", "eta=0.01,0.1,1"]
# The two C libraries may round exp and log differently.
RELATIVE, ABSOLUTE = 1e-9, 1e-12

TALKER = """\
from coin_betting import CoinBetting

class Talker(CoinBetting):
    def __init__(self, stake=1.0):
        super().__init__(stake)
        print("‖η‖")
"""


@dataclass
class System:
    python: list[str]
    drive: str
    folder: Path

    def path(self, path: Path) -> str:
        return self.drive + str(path).replace("/", "\\") if self.drive else str(path)

    def mdrun(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            [*self.python, "-m", "mdrun", *arguments],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": self.path(ROOT)},
            input="",
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )
        require(not done.returncode and "Traceback" not in done.stderr, done.stderr)
        return done

    def figures(self, *arguments: str, says: str = "") -> list[dict[str, Any]]:
        done = self.mdrun(*arguments, "tracking.enabled=false", "format=json")
        require(says in done.stderr, f"{says!r} is missing from: {done.stderr}")
        return [run["metrics"] | {"seconds": 0} for run in json.loads(done.stdout)]


def headline_sweep(system: System) -> Any:
    figures = system.figures(*HEADLINE)
    require(any(system.folder.glob("outputs/runs/*/report.html")), "There is no report.")
    return figures


def resume(system: System) -> Any:
    lost, damaged, _ = sorted(system.folder.glob("outputs/runs/*/000*"))
    shutil.rmtree(lost)
    (damaged / "solution.csv").write_text("")
    return system.figures(*HEADLINE, "resume=true", "report=false", says="Resumed: 1 run ")


def own_method_on_two_workers(system: System) -> Any:
    (file := system.folder / "talker.py").write_text(TALKER, encoding="utf-8")
    return system.figures(
        *("problem=logistic", "constraint=unconstrained", "mirror=euclidean", "dim=20"),
        *("method=custom", f"method.function={system.path(file)}:Talker", "workers=2"),
        *("report=false", "-m", "seed=0,1"),
        says="‖η‖",
    )


def data_file_and_predict(system: System) -> Any:
    figures = system.figures(
        *("problem=logistic", f"problem.data={system.path(system.folder / 'customers.csv')}"),
        *("problem.test=0.25", "problem.standardize=true", "problem.intercept=true"),
        *("constraint.radius=5", "mirror=euclidean", "output=fitted", "report=false"),
        "problem.ridge=0.01",  # With many minimisers, x* would be known to fewer digits.
    )
    _, *rows = csv.reader(
        system.mdrun("predict", "fitted", "new_customers.csv").stdout.splitlines()
    )
    return figures, [[number_or_text(cell) for cell in row] for row in rows]


def replay(system: System) -> Any:
    (run,) = system.folder.glob("fitted/runs/*/000*")
    return system.figures("--config-path", system.path(run), "output=replayed", "report=false")


def dimension_100_000(system: System) -> Any:
    return system.figures("problem=l1", "mirror=entropy", "dim=100000", "steps=300", "report=false")


CASES = (
    headline_sweep,
    resume,
    own_method_on_two_workers,
    data_file_and_predict,
    replay,
    dimension_100_000,
)


def number_or_text(cell: str) -> float | str:
    try:
        return float(cell)
    except ValueError:
        return cell


def leaves(tree: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(tree, dict | list | tuple):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(branch, f"{place}/{key}")
    else:
        yield place, tree


def compare(linux: dict[str, Any], windows: dict[str, Any]) -> str:
    require(bool(linux) and linux.keys() == windows.keys(), f"{linux} differs from {windows}.")
    largest = 0.0
    for place, ours in linux.items():
        if ours != (theirs := windows[place]):
            is_close = isinstance(ours, float) and isinstance(theirs, float)
            is_close = is_close and math.isclose(ours, theirs, rel_tol=RELATIVE, abs_tol=ABSOLUTE)
            require(is_close, f"{place} is {ours} on Linux, and {theirs} under wine.")
            largest = max(largest, abs(ours - theirs))
    return f"{len(linux)} values agree, and the largest difference is {largest:.1g}"


def require(holds: bool, complaint: str) -> None:
    if not holds:
        sys.exit(complaint)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        systems = (
            System([sys.executable], "", Path(scratch, "linux")),
            System(["wine", sys.argv[1]], "Z:", Path(scratch, "under wine")),
        )
        for system in systems:
            shutil.copytree(ROOT / "docs" / "examples", system.folder)
        for case in CASES:
            print(case.__name__.replace("_", " "), end=": ", flush=True)
            print(compare(*(dict(leaves(case(system))) for system in systems)))


if __name__ == "__main__":
    main()
