"""Opening and saving scenario files and project files."""
