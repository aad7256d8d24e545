import pytest
import simpy

from adaptive_runtime import InputError
from adaptive_runtime.adapters.simpy import variants


def clock(env, problem, seed, tick):
    times = []

    def ticking():
        while True:
            yield env.timeout(tick)
            times.append(env.now)

    env.process(ticking())
    return times


def test_options_become_variants_that_report_progress(finish):
    fast, slow = variants(clock, until=10, tick=[2, 4])

    progress, times = finish(fast, None, 1)

    assert (fast.name, slow.options) == ("tick=2", {"tick": 4})
    assert times == [2, 4, 6, 8]  # as with env.run(until=10), the event at 10 is not reached
    assert progress == sorted(progress)
    assert (progress[0], progress[-1]) == (0.01, 0.99)


def test_stepping_gives_what_one_call_of_run_gives(finish, example):
    queue = example("simpy_queue.py")["queue"]
    env = simpy.Environment()
    mean_wait = queue(env, 0.8, 7, "customers")
    env.run(until=200)

    styles = variants(queue, until=lambda load: 250 * load, style=["customers", "server"])

    assert [finish(style, 0.8, 7)[1] for style in styles] == [mean_wait(), mean_wait()]


def test_a_model_that_is_a_process_gives_its_return_value(finish):
    def journey(env, distance, seed, speed):
        yield env.timeout(distance / speed)
        return env.now

    quick, slow = variants(journey, until=10, speed=[2, 1])

    assert finish(quick, 12, 1)[1] == 6
    with pytest.raises(InputError, match="had not returned by time 10"):
        finish(slow, 12, 1)


def test_an_exception_in_a_process_is_the_runs_error(finish):
    with pytest.raises(ValueError, match="Negative delay"):
        finish(variants(clock, until=10, tick=[-1])[0], None, 1)


def test_a_model_without_options_is_one_variant_under_its_own_name(finish):
    def hourly(env, problem, seed):
        return clock(env, problem, seed, tick=1)

    (variant,) = variants(hourly, until=3)

    assert (variant.name, finish(variant, None, 1)[1]) == ("hourly", [1, 2])


def test_an_endless_run_is_refused():
    with pytest.raises(InputError, match="until is inf"):
        variants(clock, until=float("inf"), tick=[1])
