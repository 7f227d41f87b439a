"""From a command's overrides to runs, which workers perform, and which are saved and tracked."""
