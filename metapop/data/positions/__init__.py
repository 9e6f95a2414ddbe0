"""Reading the patches' coordinates, with one module for each notation."""
