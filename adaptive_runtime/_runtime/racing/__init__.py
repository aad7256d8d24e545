"""Races on an engine: starting one, recording it, and one that the host runs itself."""
