"""One module a file format. Each gives the `Contents` of a file, as the file states them."""
