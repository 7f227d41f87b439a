"""Where an online run on data knows something of the rounds to come."""

import math
from contextlib import suppress
from dataclasses import replace

from mdrun.errors import MismatchError
from mdrun.maths.plan import Plan


def look_ahead_notes(plan: Plan, is_auto: bool) -> list[str]:
    """A note for each setting that was worked out from rows that have yet to be played."""
    notes, schedule = [], plan.schedule
    if plan.plays_data and plan.geometry.has_read_data:
        notes.append(
            f"mirror={plan.geometry.name} looks ahead, as it adapts to all rows. "
            "Give mirror.matrix to avoid that."
        )
    for name, key in plan.foreseen.items():
        if is_auto and _step_follows(name, plan):
            notes.append(
                f"eta=auto looks ahead, as it takes {name} from all rows. "
                f"Give eta or {key} to avoid that."
            )
        if name == "G" and plan.method.uses_next_eta and schedule.reads_gradients:
            notes.append(
                f"schedule={schedule.name} looks ahead with this method, as it takes G from all "
                f"rows. Give {key} to avoid that."
            )
    return notes


def _step_follows(name: str, plan: Plan) -> bool:
    constants, steps = plan.constants, []
    field = {"G": "variance", "R2": "squared_radius"}[name]
    for each in (constants, replace(constants, **{field: 2 * getattr(constants, field) + 1})):
        with suppress(MismatchError):
            changed = replace(plan, constants=each)
            steps.append(plan.method.recommended(changed))
    return len({step for step in steps if not math.isnan(step)}) > 1
