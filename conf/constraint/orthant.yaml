# x ≥ 0. Its centre is all ones.
_target_: mdrun.Orthant
