"""Online rounds from which some experts are absent.

The method keeps weights on all experts, and the round plays those of the present. An absent expert
is taken to say what that mix says, so the method needs to know nothing of it.
"""

from dataclasses import replace

from mdrun.maths.choice import Need
from mdrun.maths.geometry.base import Geometry
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import dot
from mdrun.maths.needs import NO_PENALTY, UNIT_SIMPLEX
from mdrun.maths.norms import LpNorm
from mdrun.maths.oracles.absences import Absences, among
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.plan import Plan
from mdrun.maths.solver.modes import Online
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Matrix, zero_rows


class WithAbsences(Online):
    key = "problem.missing=absent"
    needs = (
        replace(
            UNIT_SIMPLEX,
            remedy="Choose that set, or leave the rows with gaps out with problem.missing=drop.",
        ),
        replace(NO_PENALTY, remedy="Remove the penalty, or set problem.missing=drop."),
        Need(
            "no optimum, distance, reference=solve or path=true",
            lambda plan: (
                plan.options.optimum is None
                and plan.options.distance is None
                and plan.options.reference != "solve"
                and not plan.options.path
            ),
            "They speak of a best fixed point, and there is none. Remove them.",
        ),
    )

    @classmethod
    def why_no_reference(cls, plan: Plan) -> str:
        return f"with {cls.key} there is no fixed point to compare with"

    @classmethod
    def voids(cls, plan: Plan) -> str | None:
        if plan.theorem.is_claim:
            return f"a claim speaks of the gap, and with {cls.key} there is none"
        if plan.geometry.norm != LpNorm(1):
            return f"with {cls.key} they need a map whose norm is ℓ₁, such as mirror=entropy"
        return None

    @classmethod
    def qualifier(cls, geometry: Geometry) -> str:
        return ", with gap_certified as the gap"

    @property
    def _absences(self) -> Absences:
        assert self.problem.absences is not None
        return self.problem.absences

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        present = self.problem.remembered("present", lambda: self._absences.present.astype(float))
        played = zero_rows(*probe.point.shape)
        stages = super().evaluation_stages(replace(probe, point=played))
        self.stream = replace(self.stream, summed=None)  # The rows' sum is no one's loss.
        return [
            _restrict(present, probe.point, played),
            *stages,
            _speak_for_the_absent(present, played, probe.gradient),
        ]

    def solutions(self, run: Recorder) -> Matrix:
        remaining = self._absences.remaining[(self.steps - 1) % self.problem.samples]
        return run.x.entries if remaining.all() else among(run.x.entries, remaining)


@Kernel
def _restrict(t: int, present: Matrix, point: Matrix, played: Matrix) -> None:
    here = present[(t - 1) % len(present)]
    for k in range(len(point)):
        x, play, mass, count = point[k], played[k], 0.0, 0.0
        for j in range(x.size):
            play[j] = 0.0 if x[j] < 0.0 else here[j] * x[j]
            mass += play[j]
            count += here[j]
        for j in range(x.size):
            play[j] = here[j] / count if mass == 0.0 else play[j] / mass


@Kernel
def _speak_for_the_absent(t: int, present: Matrix, played: Matrix, gradient: Matrix) -> None:
    """<g, play> is the loss's slope times what the mix says."""
    here = present[(t - 1) % len(present)]
    for k in range(len(played)):
        of_mix = dot(gradient[k], played[k])
        for j in range(here.size):
            if here[j] == 0.0:
                gradient[k, j] = of_mix
