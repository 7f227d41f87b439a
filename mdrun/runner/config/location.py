"""The groups of a config, and the names and limits that go with them."""

# A config has a penalty only if one is chosen, and a key or group of that name may be a user's own.
PENALTY = "penalty"
GROUPS = ("problem", "constraint", "mirror", "schedule", "method", PENALTY)
OPPONENT = "opponent"  # The keys of a saddle problem's y. With another problem they are a user's.
PRESETS = ("worst_case", "study")  # Groups whose choices set others.
MOST_RUNS = 100_000
BESIDE = "mdrun.beside"  # In a saved config, ${mdrun.beside:FILE} is that file of its folder.
