"""pymoo's NSGA-II and Optuna, behind the ask and tell of our searches.

Both are treated generously. They see an ordered parameter as the position of its value. A design that breaks
a constraint is answered at once and costs no time and no budget. So is one that was simulated before, though
Optuna, which can propose the same design hundreds of times, has to simulate every third repeat in a row.
"""

import numpy as np

# A peer that proposes nothing new in this many tries has converged.
MAX_REPEATS = 2_000


class Peer:
    free_repeats = MAX_REPEATS

    def __init__(self, table, evaluations):
        self.table, self.space, self.left = table, table.space, evaluations
        self.objectives = table.costs.shape[-1]
        self.known, self.waiting = set(), {}

    def ask(self, now):
        for repeat in range(MAX_REPEATS):
            if not self.left or (proposal := self.propose()) is None:
                return None
            point, trial = proposal
            if not self.table.allowed[point]:
                self.answer(trial, np.full(self.objectives, np.nan))
            elif point in self.known and repeat < self.free_repeats:
                self.answer(trial, self.table.costs[point])
            elif point in self.waiting and repeat < self.free_repeats:
                self.waiting[point].append(trial)
            else:
                self.waiting.setdefault(point, []).append(trial)
                self.left -= 1
                return self.space.design(point)
        self.left = 0
        return None

    def tell(self, design, costs, seconds):
        self.known.add(point := self.space.point(design))
        for trial in self.waiting.pop(point, []):
            self.answer(trial, costs)


class Nsga2(Peer):
    """With the operators that pymoo's manual gives for integers, and the paper's population."""

    def __init__(self, table, evaluations, seed):
        from pymoo.algorithms.moo.nsga2 import NSGA2
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination
        from pymoo.operators.crossover.sbx import SBX
        from pymoo.operators.mutation.pm import PM
        from pymoo.operators.repair.rounding import RoundingRepair
        from pymoo.operators.sampling.rnd import IntegerRandomSampling

        super().__init__(table, evaluations)
        top = np.array(self.space.shape) - 1
        self.problem = Problem(n_var=len(top), n_obj=self.objectives, n_ieq_constr=1, xl=0, xu=top, vtype=int)
        operator = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        self.algorithm = NSGA2(
            64, IntegerRandomSampling(), crossover=SBX(**operator), mutation=PM(**operator)
        )
        self.algorithm.setup(self.problem, termination=NoTermination(), seed=seed)
        self.generation, self.queue = None, []

    def propose(self):
        if not self.queue:
            if self.waiting:
                return None
            if self.generation is not None:
                self.finish_generation()
            self.generation = self.algorithm.ask()
            self.costs = np.empty((len(self.generation), self.objectives))
            self.queue = [(tuple(map(int, x)), row) for row, x in enumerate(self.generation.get("X"))]
        return self.queue.pop(0)

    def answer(self, row, costs):
        self.costs[row] = costs

    def finish_generation(self):
        from pymoo.core.evaluator import Evaluator
        from pymoo.problems.static import StaticProblem

        failed = np.isnan(self.costs).any(axis=1, keepdims=True)
        answers = StaticProblem(self.problem, F=np.nan_to_num(self.costs, nan=1e9), G=failed.astype(float))
        Evaluator().eval(answers, self.generation)
        self.algorithm.tell(infills=self.generation)


class Optuna(Peer):
    """Asynchronous, with the sampler that a study of several objectives gets by default, which is TPE."""

    free_repeats = 2

    def __init__(self, table, evaluations, seed, **options):
        import optuna

        super().__init__(table, evaluations)
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        directions = ["minimize"] * self.objectives
        default = type(optuna.create_study(directions=directions).sampler)
        self.study = optuna.create_study(directions=directions, sampler=default(seed=seed, **options))
        kinds = optuna.distributions
        self.distributions = {
            p.name: kinds.IntDistribution(0, size - 1)
            if p.ordered
            else kinds.CategoricalDistribution(range(size))
            for p, size in zip(self.space.parameters, self.space.shape, strict=True)
        }

    def propose(self):
        trial = self.study.ask(self.distributions)
        return tuple(trial.params[name] for name in self.space.names), trial

    def answer(self, trial, costs):
        # A failed trial would teach it nothing, whereas a vast cost steers it away.
        self.study.tell(trial, np.nan_to_num(costs, nan=1e9).tolist())
