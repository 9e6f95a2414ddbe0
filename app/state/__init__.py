"""The open project, its edits, and the scheduling of its studies."""
