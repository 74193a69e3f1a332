"""Focal mechanisms and classes of faulting."""
