"""The configs that come with mdrun."""

from pathlib import Path

GROUPS = ("problem", "constraint", "mirror", "schedule", "method")
PRESETS = ("worst_case", "study")  # Groups whose choices set others.
BESIDE = "mdrun.beside"  # In a saved config, ${mdrun.beside:FILE} is that file of its folder.

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel carries conf/ inside the package, and a checkout beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
