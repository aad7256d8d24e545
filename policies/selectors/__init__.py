"""Models that map a problem's features to a ranking of the variants. See `studies.train_selector`."""

__all__: list[str] = []
