"""Methods: how the next point follows from the gradients so far."""
