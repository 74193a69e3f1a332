"""Runs: one analysis, with its parameters, applied to a selection of the catalog."""
