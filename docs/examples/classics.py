import numpy as np

import mdrun


class Polyak(mdrun.Method):
    """Steps to where the tangent meets the optimal value."""

    reports = "last"

    def iterate(self, run):
        x = run.start
        while True:
            g = yield x
            length = max(run.value - run.optimum, 0) / (g @ g) if g.any() else 0
            run.log(length=length)
            x = run.step(x, length * g)


class FrankWolfe(mdrun.Method):
    """Moves towards the point of a bounded set that the gradient likes best."""

    reports = "last"

    def iterate(self, run):
        x = run.start
        for t in range(1, run.steps + 2):
            corner = run.constraint.minimizer((yield x))
            x = x + 2 / (t + 1) * (corner - x)


class Svrg(mdrun.Method):
    """A step is an epoch: a full gradient corrects the gradients of random rows."""

    reports = "last"

    def iterate(self, run):
        x = run.start
        while True:
            anchor, full = x, (yield x)
            for rows in run.rng.integers(run.rows, size=(run.rows, 1)):
                change = run.evaluate(x, rows=rows)[1] - run.evaluate(anchor, rows=rows)[1]
                x = run.step(x, run.eta * (full + change))


class MlPoly(mdrun.Method):
    """Online on the simplex: weighs each expert by its regret, at a rate of its own."""

    def iterate(self, run):
        regrets, squares = np.zeros(run.dim), np.zeros(run.dim)
        while True:
            weights = np.maximum(regrets, 0) / (1 + squares)
            x = weights / weights.sum() if weights.any() else run.start
            g = yield x
            regrets += g @ x - g
            squares += (g @ x - g) ** 2


class Fista(mdrun.Method):
    """Takes its gradients ahead of the points that it reports, and the lasso in its steps."""

    reports, composite = "last", True

    def iterate(self, run):
        x = before = run.start
        for t in range(1, run.steps + 2):
            yield run.report(x)
            y = x + max(t - 2, 0) / (t + 1) * (x - before)
            x, before = run.step(y, run.eta * run.evaluate(y)[1], run.eta), x
