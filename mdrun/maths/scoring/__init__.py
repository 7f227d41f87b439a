"""What there is to say of a solution besides its gap: predictions, baselines and wealth."""
