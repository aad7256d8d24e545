"""The vocabulary: the values that every other layer passes around."""
