"""The same protocol core in virtual time."""
