"""Roles, tokens, and who may reach the site at all."""
