"""What problems are made of: the kinds of oracle, and their passes over rows."""
