"""Tables of runs, read from and written to other people's formats."""
