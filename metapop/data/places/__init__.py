"""Where patches are: one module for each way of writing a position."""
