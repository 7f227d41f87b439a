"""`mdrun.sweep`: a caller's keywords and objects, handed to the command in a process of its own."""
