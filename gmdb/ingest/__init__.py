"""Turns files into catalog entries, in any order, and reports what became of each."""
