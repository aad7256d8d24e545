"""Simulators that cost nothing, in a module that costs nothing to import."""

import time


def nothing(problem, seed):
    return None


def hang_on_some(problem, seed):
    if seed % 4 == 0:
        time.sleep(60)
