"""Races in virtual time."""
