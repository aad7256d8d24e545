"""Longer procedures built on the supervisor."""
