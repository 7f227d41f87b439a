"""Runs any combination of parts through one loop, and measures it at checkpoints."""
