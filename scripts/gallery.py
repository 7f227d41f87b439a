"""Runs each study and the manual's pictured commands, and keeps their figures and findings."""

import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

from mdrun.results import findings, grouping, manifest, ranking

ROOT = Path(__file__).parents[1]
PICTURES = ROOT / "docs" / "pictures"
STUDIES = {
    "worst_cases": "ratio",
    "rates": "gap_against_steps",
    "dimension": "gap_against_dim",
    "step_size": "gap_against_eta",
    "paths": "path",
    "acceleration": "gap_against_evaluations",
    "tomography": "gap_against_evaluations",
    "experts": "regret_against_t",
    "tracking": "regret_against_t",
    "games": "path",
    "saddles": "gap_certified_last_against_t",
    "optimism": "regret_against_t",
    "anytime": "gap_against_steps",
    "tight": "gap_against_steps",
    "classifier": "gap_against_t",
}
ELSEWHERE = {
    "headline": "problem=l1 mirror=entropy -m eta=0.01,0.1,1",
    "coin_betting": (
        "problem=logistic constraint=unconstrained mirror=euclidean dim=20 steps=10000 "
        "method.function=docs/examples/coin_betting.py:CoinBetting "
        "-m method=mirror_descent,custom method.stake=0.1,10"
    ),
}


def draw(name: str, command: str, figure: str) -> list[grouping.Group]:
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as output:
        arguments = [*shlex.split(command), f"output={output}", "tracking.enabled=false"]
        subprocess.run([sys.executable, "-m", "mdrun", *arguments], cwd=ROOT, check=True)
        (sweep,) = manifest.newest_first(Path(output))
        shutil.copyfile(sweep.folder / f"{figure}.png", PICTURES / f"{name}.png")
        print(f"{name} took {time.monotonic() - began:.0f} s.\n")
        return ranking.of_sweep(sweep)


def section(study: str, figure: str) -> str:
    groups = draw(study, f"study={study}", figure)
    question, finding = findings.question(groups), textwrap.fill(findings.finding(groups), 100)
    picture = f'<img src="pictures/{study}.png" width="560" alt="The study\'s figure {figure}">'
    return f"## {question}\n\n`mdrun study={study}`\n\n{picture}\n\n{finding}\n"


def main() -> None:
    PICTURES.mkdir(exist_ok=True)
    for name, command in ELSEWHERE.items():
        draw(name, command, "gap_against_t")
    lead = (
        "# Gallery\n\nOne figure of each [study](results.md#studies), with the finding that its "
        "report computes. Dashed lines\nare bounds. `scripts/gallery` rebuilds this page.\n"
    )
    sections = [section(study, figure) for study, figure in STUDIES.items()]
    (ROOT / "docs" / "gallery.md").write_text("\n".join([lead, *sections]), encoding="utf-8")


if __name__ == "__main__":
    main()
