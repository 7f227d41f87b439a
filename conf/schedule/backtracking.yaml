# A line search, offline on a smooth problem. It needs no L and no tuning.
_target_: mdrun.Backtracking
