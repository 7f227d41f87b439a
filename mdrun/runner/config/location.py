"""The groups of a config, and the names and limits that go with them."""

GROUPS = ("problem", "constraint", "mirror", "schedule", "method")
PRESETS = ("worst_case", "study")  # Groups whose choices set others.
MOST_RUNS = 100_000
BESIDE = "mdrun.beside"  # In a saved config, ${mdrun.beside:FILE} is that file of its folder.
