"""A table of runs as plots and as one HTML page."""
