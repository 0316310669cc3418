"""Getting the public data, and seeing what a data folder or a cohort holds."""
