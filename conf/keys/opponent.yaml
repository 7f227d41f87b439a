# The player y of problem=saddle. The keys of its set go beside these, as in opponent.radius=2.
dim: null # null is dim.
constraint: simplex # One of mdrun's sets, or my_file.py:MySet.
mirror: entropy # One of mdrun's maps, or my_file.py:MyMap.
