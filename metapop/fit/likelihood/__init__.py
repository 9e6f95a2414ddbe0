"""The likelihood of a landscape's transitions, and its gradient."""
