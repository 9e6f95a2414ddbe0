"""The dialogs that import data or add it to a project."""
