# Weights of 0 or more that sum to the radius.
_target_: mdrun.Simplex
radius: 1.0
cap: null # No weight is above this.
