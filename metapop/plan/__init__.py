"""Management: comparing plans, ranking patches, and spending a budget."""
