"""Adding new or corrected data to that of a project."""
