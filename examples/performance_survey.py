"""Survey SciPy's ODE solvers on the Van der Pol oscillator, from gentle to stiff, and write the page."""

import numpy as np
from scipy.integrate import solve_ivp

from adaptive_runtime import studies


def simulate(problem, seed, method, jacobian="estimated"):
    mu = problem["mu"]

    def slope(_, y):
        return [y[1], mu * (1 - y[0] ** 2) * y[1] - y[0]]

    def exact(_, y):
        return [[0, 1], [-2 * mu * y[0] * y[1] - 1, mu * (1 - y[0] ** 2)]]

    start = [2, np.random.default_rng(seed).normal()]
    return solve_ivp(slope, (0, 10), start, method, **({"jac": exact} if jacobian == "exact" else {})).y[
        :, -1
    ]


if __name__ == "__main__":
    implicit = {"jacobian": ["estimated", "exact"]}
    variants = studies.variant_space(
        {"method": {"RK45": {}, "DOP853": {}, "BDF": implicit, "Radau": implicit}}, simulate
    )
    problems = studies.problem_space({"mu": [1, 10, 100]})

    survey = studies.survey(variants, problems, replications=8, seed=1)

    print(survey)
    print("Wrote", survey.save("survey.html"))
