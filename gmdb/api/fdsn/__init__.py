"""FDSN web services: event 1.2, station 1.1 and dataselect 1.1."""
