"""The window's controls and read-outs."""
