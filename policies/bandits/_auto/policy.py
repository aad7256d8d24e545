"""The default policy."""

from adaptive_runtime.policies.bandits._thompson import Thompson


class Auto(Thompson):
    """The default."""
