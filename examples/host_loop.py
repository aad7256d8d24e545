"""Keep your own loop, and let the runtime choose SciPy's solver for each replication."""

import numpy as np
from scipy.integrate import solve_ivp

import adaptive_runtime as ar


def van_der_pol(_, state, damping):
    position, speed = state
    return [speed, damping * (1 - position**2) * speed - position]


ends = []
with ar.Runtime(["RK45", "BDF", "LSODA"], horizon=200) as runtime:
    for damping in np.random.default_rng(1).uniform(40, 60, 200):
        with runtime.replication("van der Pol") as choice:
            solution = solve_ivp(van_der_pol, (0, 100), [2, 0], choice.variant, args=(damping,), rtol=1e-6)
        ends.append(solution.y[0, -1])
    print(runtime.standings("van der Pol"))
print(f"The mean final position is {np.mean(ends):.3f}.")
