"""The examples, the icon and the report's template."""
