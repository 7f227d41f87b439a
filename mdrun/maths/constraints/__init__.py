"""Constraint sets: projection, linear minimisation and extent."""
