"""The Metapop Studio window."""
