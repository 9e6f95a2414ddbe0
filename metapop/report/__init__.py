"""Results as words, figures, tables and reports, described without Qt."""
