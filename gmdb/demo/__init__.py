"""Example data, and the command that shows GMDB at work on it."""
