"""Running a project's studies, and keeping their results current."""
