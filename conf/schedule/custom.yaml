# Your own steps: a function of t that gives η_t / eta, or a subclass of mdrun.Schedule.
_target_: mdrun.CustomSchedule
function: null # my_file.py:rate. The file is run.
