"""What the surveys say has happened: the trend, where it changed, and what goes with it."""
