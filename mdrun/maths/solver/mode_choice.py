"""Which mode a problem and its options ask for."""

from mdrun.errors import MismatchError
from mdrun.maths.options import Options
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.problems.game import Game
from mdrun.maths.problems.saddle import SaddleFunction
from mdrun.maths.solver.absent_mode import WithAbsences
from mdrun.maths.solver.modes import Mode, Offline, Online
from mdrun.maths.solver.random_modes import Bandit, Stochastic
from mdrun.maths.solver.two_players import BothSidesOfAGame, OnASaddle

_MODES: dict[tuple[str, str], type[Mode]] = {
    ("offline", "full"): Offline,
    ("online", "full"): Online,
    ("stochastic", "full"): Stochastic,
    ("online", "bandit"): Bandit,
}


def choose_mode(problem: Oracle, options: Options, plays_both: bool = False) -> type[Mode]:
    must_be_online = problem.always_online or options.feedback != "full"
    name = options.mode or ("online" if must_be_online else problem.default_mode)
    if name != "offline" and isinstance(problem, SaddleFunction):
        raise MismatchError("problem=saddle needs mode=offline, with feedback=full.")
    if must_be_online and name != "online":
        cause = f"problem={problem.name}" if problem.always_online else "feedback=bandit"
        raise MismatchError(f"{cause} is played online here, so mode={name} does not fit it.")
    if isinstance(problem, SaddleFunction):
        return OnASaddle
    if name == "offline" and plays_both and isinstance(problem, Game):
        return BothSidesOfAGame
    if problem.absences is None:
        return _MODES[name, options.feedback]
    if (name, options.feedback) != ("online", "full"):
        raise MismatchError(
            "problem.missing=absent needs mode=online with feedback=full, as it leaves an expert "
            "out of a round. Set those, or leave the rows with gaps out with problem.missing=drop."
        )
    return WithAbsences
