# All vectors. R² then needs the reference optimum, and gap_certified a penalty.
_target_: mdrun.Unconstrained
