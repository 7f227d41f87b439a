"""The choices of problem, a file each."""
