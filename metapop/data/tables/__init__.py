"""Turning a file's bytes into a table, with its encoding and header rows found."""
