"""Parsing single cells and headings: numbers, dates and the names of columns."""
