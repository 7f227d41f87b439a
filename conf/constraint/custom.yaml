# Your own set: a subclass of mdrun.Constraint. Further keys go to its constructor.
_target_: mdrun.Constraint
function: null # my_file.py:MySet. The file is run.
