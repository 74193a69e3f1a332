"""Earthquakes, stations, recordings and what has been measured on them."""
