# Your own penalty: a subclass of mdrun.Penalty. Further keys go to its constructor.
_target_: mdrun.Penalty
function: null # my_file.py:MyPenalty. The file is run.
