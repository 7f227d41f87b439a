"""Any schedule as one that the solver can run."""

from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.maths.schedules.base import CompiledSchedule, Schedule
from mdrun.maths.schedules.custom import CustomSchedule


def adapted_schedule(schedule: Schedule) -> CompiledSchedule:
    """A subclass that has a `rate` of its own is a user's schedule, whatever it derives from."""
    if not isinstance(schedule, Schedule):
        raise InputError(f"The schedule must be an instance of mdrun.Schedule, not {schedule!r}.")
    if isinstance(schedule, CompiledSchedule) and users_code.is_ours(type(schedule).rate):
        return schedule
    return CustomSchedule(schedule)
