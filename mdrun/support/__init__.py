"""What every wing may use: arrays, checks of settings, and the machine with its processes."""
