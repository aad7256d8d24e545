"""Races on real processes: setting them up, taking turns, and recording how they ended."""
