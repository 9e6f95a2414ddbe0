"""Plain versions of the models, which read a scenario's settings and share no code with it."""
