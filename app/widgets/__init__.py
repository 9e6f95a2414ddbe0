"""General controls, which know nothing of any one page."""
