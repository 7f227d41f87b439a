"""The search for the problem on which a method does worst."""
