"""The gallery's scenarios. All of their data is simulated."""
