"""The REST API and the FDSN web services."""
