"""The reference optimum: a feasible point, and a proof of how near optimal it is."""
