"""Selecting the best system."""
