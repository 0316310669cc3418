"""One file for each public source of recordings."""
