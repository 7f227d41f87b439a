"""The theorems: bounds on the gap from the sums of a run, and the order that they imply."""
