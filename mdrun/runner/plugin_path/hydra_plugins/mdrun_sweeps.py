"""Hydra takes plugins from this namespace only. mdrun puts the folder above on its own import
path, so other Hydra applications on the machine never load it."""

from mdrun.runner import command


class GridSweeper(command.GridSweeper):
    pass


class SessionLauncher(command.SessionLauncher):
    pass
