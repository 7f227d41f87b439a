"""Φ(x) = xᵀMx/2, for which mirror descent is preconditioned gradient descent."""
