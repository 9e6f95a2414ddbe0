"""One module for each kind of file that is not a plain table."""
