"""Mirror maps: their Bregman divergences, their constants and their steps."""
