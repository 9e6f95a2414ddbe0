"""What a recorded visit means: its species, its effort, its season, and those not recorded."""
