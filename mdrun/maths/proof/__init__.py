"""The worst case of a method with fixed coefficients, over a whole class of functions."""
