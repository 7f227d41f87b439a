# Steps ahead by the latest gradient, for losses that change slowly.
_target_: mdrun.Optimistic
