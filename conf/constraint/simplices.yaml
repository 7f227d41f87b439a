# Consecutive blocks of weights, each on a simplex of its own.
_target_: mdrun.Simplices
sizes: null # A list of the blocks' sizes, or one size for all. null is one block.
radius: 1.0 # Each block's total, or a list of them.
cap: null # No weight is above this.
