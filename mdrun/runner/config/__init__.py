"""From Hydra's overrides to one plain config for each run."""
