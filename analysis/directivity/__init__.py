"""Rupture direction from the azimuthal variation of motion (Boatwright & Boore 1982)."""
