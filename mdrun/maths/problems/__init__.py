"""Problems: their oracles, their constants and their generated instances."""
