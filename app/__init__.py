"""The window of Metapop Studio."""
