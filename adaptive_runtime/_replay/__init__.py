"""Recorded runs played back in virtual time, through the decision core."""
