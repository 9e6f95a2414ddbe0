"""The recommended fit: one hierarchical model, with every term that the data can bear."""
