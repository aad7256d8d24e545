"""The durable log of all runs, and the results that experiments store beside it."""
