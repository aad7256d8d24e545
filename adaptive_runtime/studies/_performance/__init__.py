"""Studies of how fast and how reliable variants are."""
