"""The mathematics: arrays and formulas, with no configs, files or tracking."""
