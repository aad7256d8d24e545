"""What a table of runs teaches: selectors and portfolios."""
