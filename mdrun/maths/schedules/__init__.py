"""Step-size schedules, each with the base step that its theorem recommends."""
