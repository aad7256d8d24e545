"""Searching a design space."""
