"""Presenting results as text, figures, tables and reports, without Qt."""
