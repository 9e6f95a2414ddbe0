"""Reading each layout of a survey table, with one module for each."""
