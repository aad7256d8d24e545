"""An epidemic on a grid in Mesa. Contacts can be found from the sick or from the healthy.

Which is quicker depends on how many are sick, and the results have the same distribution.

    pip install ".[mesa]"
    python examples/mesa_epidemic.py
"""

import statistics

import mesa

import adaptive_runtime as ar
from adaptive_runtime.adapters.mesa import variants


class Person(mesa.Agent):
    sick = False


class Epidemic(mesa.Model):
    def __init__(self, side=15, chance=0.2, search="from_sick", rng=None):
        super().__init__(rng=rng)
        self.chance, self.search = chance, search
        people = {(x, y): Person(self) for x in range(side) for y in range(side)}
        for (x, y), person in people.items():
            around = ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1))
            person.neighbours = [people[i % side, j % side] for i, j in around]
        people[0, 0].sick = True
        self.datacollector = mesa.DataCollector({"sick": lambda model: sum(model.agents.get("sick"))})

    def step(self):
        if self.search == "from_sick":
            exposed = [other for one in self.agents if one.sick for other in one.neighbours if not other.sick]
        else:
            exposed = [one for one in self.agents if not one.sick for other in one.neighbours if other.sick]
        for person in exposed:
            person.sick |= self.random.random() < self.chance
        self.datacollector.collect(self)


if __name__ == "__main__":
    searches = variants(Epidemic, steps=15, search=["from_sick", "from_healthy"])
    report = ar.replicate(searches, ar.Problem("town", {"side": 15, "chance": 0.2}), replications=60, seed=1)
    print(
        f"Sick after one step: {statistics.fmean(r['sick'][0] for r in report.results):.1f}. Theory says 1.8."
    )
    print(f"Sick at the end: {statistics.fmean(r['sick'][-1] for r in report.results):.0f}")
    print(report.standings)
