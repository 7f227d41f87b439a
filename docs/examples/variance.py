"""SGD and SVRG for mode=stochastic batch_size=1. A step of either reads the rows three times."""

import itertools

import mdrun

BATCH = 10


def batches(run, passes):
    return run.rng.integers(run.rows, size=(passes * run.rows // BATCH, BATCH))


class SGD(mdrun.Method):
    """Its steps shrink, or else the noise would keep it from the optimum."""

    reports = "last"

    def iterate(self, run):
        x = run.start
        for t in itertools.count(1):
            yield x
            for rows in batches(run, passes=3):
                x = run.step(x, run.eta / t * run.evaluate(x, rows=rows)[1])


class SVRG(mdrun.Method):
    """One full gradient corrects those of the batches, so its steps need not shrink."""

    reports = "last"

    def iterate(self, run):
        x = run.start
        while True:
            yield x
            anchor, full = x, run.evaluate(x)[1]
            for rows in batches(run, passes=1):
                change = run.evaluate(x, rows=rows)[1] - run.evaluate(anchor, rows=rows)[1]
                x = run.step(x, run.eta * (full + change))
