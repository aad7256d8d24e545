"""The flags that several commands share, and the files that stand in for flags."""
