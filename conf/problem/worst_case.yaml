# An instance that is made to reach one theorem's bound. worst_case=NAME also brings its setting.
_target_: mdrun.WorstCase
theorem: offline_entropy # A choice of the group worst_case.
horizon: ${steps} # The T that it is made for.
