"""Writing figures, tables and reports to files or to a terminal."""
