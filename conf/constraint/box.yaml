# Every entry between lower and upper. Each is one number, or a list with one for each coordinate.
_target_: mdrun.Box
lower: -1.0
upper: 1.0
