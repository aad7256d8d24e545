"""Races, as replay, the supervisor, a host's own race and the sidecar all drive them."""
