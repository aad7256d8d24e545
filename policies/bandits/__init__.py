"""Policies: each chooses the variant for the next run."""
