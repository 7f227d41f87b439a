# strength·Σ √size ‖x_g‖₂, which sets whole groups of weights to 0.
_target_: mdrun.GroupLasso
strength: 0.01
# The sizes of consecutive groups, or one size for all. null is a group for each column of the
# file, so that a category's 0/1 columns go together.
groups: null
