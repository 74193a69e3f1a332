"""Intensity measures of processed acceleration."""
