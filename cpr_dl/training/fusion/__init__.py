"""A second graph for calls of one hop, in which every run of linear layers is one matrix."""
