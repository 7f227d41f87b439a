"""Separable maps and a set of limits and sums, as a user would write them."""

import numpy as np

import mdrun as m
from mdrun.maths.constraints.limits import LimitsAndSums


class OwnEntropy(m.SeparableMap):
    def terms(self, x):
        return x * np.log(x) - x

    def to_dual(self, x):
        return np.log(x)

    def inverse(self, theta):
        return np.exp(theta)


class OwnTsallis(m.SeparableMap):
    def terms(self, x):
        return -2 * np.sqrt(x)

    def to_dual(self, x):
        return -1 / np.sqrt(x)

    def inverse(self, theta):
        return 1 / theta**2


class OwnBurg(m.SeparableMap):
    def terms(self, x):
        return -np.log(x)

    def to_dual(self, x):
        return -1 / x

    def inverse(self, theta):
        return -1 / theta


class Quadratic(m.SeparableMap):
    def __init__(self, diagonal=1.0):
        self.diagonal = diagonal

    def terms(self, x):
        return self.diagonal * x * x / 2

    def to_dual(self, x):
        return self.diagonal * x

    def inverse(self, theta):
        return theta / self.diagonal


class Cosh(m.SeparableMap):
    def terms(self, x):
        return np.cosh(x)

    def to_dual(self, x):
        return np.sinh(x)

    def inverse(self, theta):
        return np.arcsinh(theta)


class BoxWithSum(LimitsAndSums):
    def __init__(self, lower, upper, total):
        self.lower, self.upper, self.total = lower, upper, total

    def _lower_and_upper(self):
        return self.lower, self.upper

    def _sizes_and_totals(self, dim):
        return [dim], [self.total]
