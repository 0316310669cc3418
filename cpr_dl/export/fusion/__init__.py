"""A second graph of the default network, for calls of one hop.

A step costs mostly what its operators cost to call. Here no operator only moves a time or batch
axis, and each run of linear layers is one matrix. The stages mirror those of `cpr_dl.models`, whose
constants they repeat, and export checks that the two agree. Signals are single rows, and spectra
have a column for each band.
"""
