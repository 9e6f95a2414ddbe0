"""The window's themes and icons."""
