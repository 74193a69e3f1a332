"""Backups, checks of stored files, and the bundles of pinned runs."""
