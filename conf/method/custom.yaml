# Your own method: a subclass of mdrun.Method. Further keys go to its constructor.
_target_: mdrun.CustomMethod
function: null # my_file.py:MyMethod. The file is run.
