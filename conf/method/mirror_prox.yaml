# Both players of problem=game, with an exact duality gap: the rate 1/T.
_target_: mdrun.MirrorProx
