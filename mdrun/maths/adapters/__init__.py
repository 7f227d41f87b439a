"""Wrappers around users' classes, so that the rest of the mathematics sees only ours."""
