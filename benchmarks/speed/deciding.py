"""The cost of a decision, and of getting to the first."""

import subprocess
import sys
import tempfile
import time

import numpy as np

import adaptive_runtime as ar

ROUNDS = 20_000
VARIANTS = [f"v{number}" for number in range(37)]
MEANS = dict(
    zip(VARIANTS, np.random.default_rng(1).permutation(np.geomspace(1, 3.9, 37)).tolist(), strict=True)
)
NOISE = np.random.default_rng(2).lognormal(0, 0.2, ROUNDS).tolist()


def ours(history=None):
    with ar.Runtime(VARIANTS, history=history, seed=1) as runtime:
        started = time.perf_counter()
        for noise in NOISE:
            choice = runtime.ask()
            runtime.tell(choice, MEANS[choice.variant] * noise)
        return (time.perf_counter() - started) / ROUNDS


def ours_with_history():
    with tempfile.TemporaryDirectory() as history:
        return ours(history)


def river_ucb():
    from river import bandit

    policy = bandit.UCB(delta=1, seed=1)
    started = time.perf_counter()
    for noise in NOISE:
        arm = policy.pull(VARIANTS)
        policy.update(arm, -MEANS[arm] * noise)
    return (time.perf_counter() - started) / ROUNDS


def optuna_with_journal():
    """With its cheapest sampler, and for fewer rounds, since it slows as its trials add up."""
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        storage = JournalStorage(JournalFileBackend(f"{folder}/journal"))
        study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(1))
        started = time.perf_counter()
        for noise in (few := NOISE[:500]):
            trial = study.ask()
            study.tell(trial, MEANS[trial.suggest_categorical("variant", VARIANTS)] * noise)
        return (time.perf_counter() - started) / len(few)


def ask_and_tell(compare):
    compare("ask + tell, 37 variants", ours, "river's UCB", river_ucb, 0.5, repeats=11)
    compare("the same with the history on", ours_with_history, "river's UCB", river_ucb, 1, repeats=11)
    compare("the same", ours_with_history, "Optuna with its journal", optuna_with_journal, None, repeats=3)


def first_ask(compare):
    def python(source):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", source], check=True)
        return time.perf_counter() - started

    source = "import adaptive_runtime as ar; ar.Runtime(['a', 'b', 'c']).ask()"
    label = "import and a first ask"
    compare(
        label,
        lambda: python(source),
        "import numpy",
        lambda: python("import numpy"),
        2,
        unit="ms",
        repeats=15,
    )
