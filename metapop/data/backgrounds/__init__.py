"""Reading the user's own images and layers, to draw under maps."""
