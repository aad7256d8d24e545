import mesa
import pytest

from adaptive_runtime import InputError
from adaptive_runtime.adapters.mesa import variants


class Walk(mesa.Model):
    def __init__(self, stride, limit=1e9, seed=None):
        super().__init__(rng=seed)
        self.stride, self.limit, self.position = stride, limit, 0
        self.datacollector = mesa.DataCollector({"position": "position"})

    def step(self):
        self.position += self.stride * (1 + self.random.random())
        self.running = self.steps < self.limit
        self.datacollector.collect(self)


def test_a_run_is_the_model_stepped_with_its_seed_and_options(finish):
    by_hand = Walk(stride=2, seed=5)
    for _ in range(4):
        by_hand.step()

    progress, result = finish(variants(Walk, steps=4, stride=[1, 2])[1], None, 5)

    assert progress == [0.25, 0.5, 0.75, 1]
    assert result == by_hand.datacollector.get_model_vars_dataframe().to_dict("list")


def test_a_model_may_stop_itself(finish):
    (variant,) = variants(Walk, steps=lambda problem: 100, result=lambda model: model.steps)

    assert (variant.name, finish(variant, {"stride": 1, "limit": 3}, 1)[1]) == ("Walk", 3)


def test_a_model_that_takes_rng_repeats_with_its_seed(finish, example):
    (variant,) = variants(example("mesa_epidemic.py")["Epidemic"], steps=12, search=["from_sick"])

    first, other, again = (finish(variant, {"side": 6}, seed)[1] for seed in (1, 2, 1))

    assert first == again != other


def test_mistakes_get_a_remedy(finish):
    class Unseeded(mesa.Model):
        def __init__(self, size):
            super().__init__()

    class Silent(mesa.Model):
        def __init__(self, size, rng=None):
            super().__init__(rng=rng)

    with pytest.raises(InputError, match="Unseeded takes no seed"):
        variants(Unseeded, steps=1, size=[1])
    with pytest.raises(InputError, match="Pass result="):
        finish(variants(Silent, steps=1, size=[1])[0], None, 1)
    with pytest.raises(InputError, match="mapping of the model's arguments"):
        finish(variants(Walk, steps=1, stride=[1])[0], 7, 1)
