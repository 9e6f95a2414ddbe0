"""Figure descriptions drawn on screen."""
