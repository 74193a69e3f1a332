"""GMDB: a ground-motion database that analyses itself."""
