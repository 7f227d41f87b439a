"""What methods are made of: the words of a step, and the driver of a user's generator."""
