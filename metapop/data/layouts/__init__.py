"""One module for each way in which surveys are laid out in a table."""
