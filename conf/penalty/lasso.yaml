# strength·Σ w_j |x_j|, which sets some weights to exactly 0.
_target_: mdrun.Lasso
strength: 0.01
weights: null # The w_j, as a list. null is all 1, and a 0 leaves its column free.
