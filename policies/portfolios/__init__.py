"""Searches for a few variants that between them suit all the problems. See `studies.select_portfolio`."""

__all__: list[str] = []
