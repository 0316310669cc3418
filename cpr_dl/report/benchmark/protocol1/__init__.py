"""The tables, pictures and pages of the frozen protocol 1."""
