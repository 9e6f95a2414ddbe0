"""The panels that pages are built from."""
