# Your own map: a subclass of mdrun.MirrorMap. Further keys go to its constructor.
_target_: mdrun.MirrorMap
function: null # my_file.py:MyMap. The file is run.
