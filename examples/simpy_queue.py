"""An M/M/1 queue in SimPy, written in two ways that have the same waiting times.

pip install ".[simpy]"
python examples/simpy_queue.py
"""

import random
import statistics

import simpy

import adaptive_runtime as ar
from adaptive_runtime.adapters.simpy import variants


def queue(env, load, seed, style):
    arrivals, services = random.Random(seed), random.Random(f"services {seed}")
    desk, line, waits = simpy.Resource(env), simpy.Store(env), []

    def customer():
        arrived = env.now
        with desk.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(services.expovariate(1))

    def server():
        while True:
            arrived = yield line.get()
            waits.append(env.now - arrived)
            yield env.timeout(services.expovariate(1))

    def source():
        while True:
            yield env.timeout(arrivals.expovariate(load))
            if style == "customers":
                env.process(customer())
            else:
                line.put(env.now)

    env.process(source())
    env.process(server())
    return lambda: statistics.fmean(waits)


if __name__ == "__main__":
    styles = variants(queue, until=1000, style=["customers", "server"])
    report = ar.replicate(styles, ar.Problem("load-0.5", 0.5), replications=60, seed=1)
    print(f"Mean wait {statistics.fmean(report.results):.2f}. Theory says load / (1 - load) = 1.")
    print(report.standings)
