"""Running the variants ourselves, on workers that can be paused, killed and replaced."""
