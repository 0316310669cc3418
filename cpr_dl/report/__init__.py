"""Reports for people: the case page, the benchmark page, and their tables."""
