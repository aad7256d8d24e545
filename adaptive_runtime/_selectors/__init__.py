"""Trained selectors, and their files."""
