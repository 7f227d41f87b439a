# Momentum for a smooth problem: the rate 1/T².
_target_: mdrun.Accelerated
restart: false # true forgets the momentum when it stops paying: often far faster, with no bound.
