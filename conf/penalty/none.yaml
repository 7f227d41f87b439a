# No term with kinks. problem.ridge adds to any choice.
_target_: mdrun.NoPenalty
