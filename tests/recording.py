"""Online runs whose rounds and points are kept in memory."""

import mdrun as m
from mdrun.maths.options import Options, StepSize
from mdrun.maths.solver.comparator import reference_for
from mdrun.maths.solver.planning import make_plan, place
from mdrun.maths.solver.solving import solve_plan


class Pages:
    def __init__(self, stride):
        self.stride, self.columns, self.points = stride, {}, {}

    def take_rounds(self, rounds, columns):
        for name, values in (columns | {"round": rounds}).items():
            self.columns.setdefault(name, []).extend(values)

    def take_points(self, rounds, points):
        self.points |= dict(zip(rounds.tolist(), points.copy(), strict=True))


def recorded(problem, constraint, mirror, method, etas=(0.3,), stride=1, schedule=None, **options):
    options = Options(mode="online", reference="none", **options)
    instance = place(problem, constraint, options)
    plan = make_plan(instance, mirror, schedule or m.Fixed(), method, options)
    pages = [Pages(stride) for _ in etas]
    steps = [StepSize(eta) for eta in etas]
    return list(zip(solve_plan(plan, steps, reference_for(plan), sinks=pages), pages, strict=True))
