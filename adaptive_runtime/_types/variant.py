"""A variant: one of several interchangeable ways to simulate."""

import functools
import itertools
import math
import numbers
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, TypeAlias

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError

MAX_VARIANTS = 100_000

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+(?=[>,;])")

PlainOption: TypeAlias = str | int | float | bool | None


@dataclass(frozen=True)
class Variant:
    """A named algorithm with its options.

    Attributes:
        run: `(problem, seed) -> result`: a function, a coroutine function, or a generator function that
            yields its progress from 0 to 1. A host that runs its own variants leaves it out.
        setup: `(problem) -> prepared`, called once per worker and problem. `run` gets what it returned.
        setup_seconds: About how long `setup` takes. Then one that cannot pay for itself is never begun.
        version: Change it when the algorithm changes, and older times no longer settle a choice.
        options: What this variant has in common with its relatives.
    """

    name: str
    run: Callable[[Any, int], Any] | None = None
    _: KW_ONLY
    setup: Callable[[Any], Any] | None = None
    setup_seconds: float = 0.0
    version: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", checks.label("A variant's name", self.name))
        object.__setattr__(self, "version", str(self.version))
        object.__setattr__(self, "setup_seconds", checks.non_negative("setup_seconds", self.setup_seconds))
        for role, value in (("run", self.run), ("setup", self.setup)):
            if value is not None and not callable(value):
                raise InputError(f"The {role} of variant {self.name!r} is {value!r}. Give a function.")

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, or a worker would take it for a new variant and set it up again."""
        return {name: value for name, value in vars(self).items() if name != "plain_options"}

    @functools.cached_property
    def plain_options(self) -> dict[str, PlainOption]:
        """The options as they are stored and compared: a class or a function goes by its name."""
        return {str(key): plain_option(value) for key, value in self.options.items()}


Variants: TypeAlias = Iterable[str | Variant] | Mapping[str, Callable[[Any, int], Any] | Variant | None]


def grid(run: Callable[..., Any] | None = None, /, **options: Iterable[Any]) -> list[Variant]:
    """One variant for each combination of options. Each calls `run(problem, seed, **its_options)`."""
    if not options:
        raise InputError("The grid has no options. Give some, as in grid(method=['RK45', 'BDF']).")
    axes = {name: _axis(name, values) for name, values in options.items()}
    if (size := math.prod(map(len, axes.values()))) > MAX_VARIANTS:
        raise InputError(
            f"The grid has {size:,} variants and the limit is {MAX_VARIANTS:,}. Drop some values."
        )
    combinations = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return list(as_variants(with_options(run, combination) for combination in combinations))


def with_options(run: Callable[..., Any] | None, options: Mapping[str, Any]) -> Variant:
    """The variant that calls `run` with these options, and is named for them."""
    name = ",".join(f"{key}={plain_option(value)}" for key, value in options.items())
    return Variant(name, None if run is None else functools.partial(run, **options), options=options)


def as_variants(variants: Variants) -> tuple[Variant, ...]:
    """Variants from any of the forms that users may give, each with a name of its own."""
    if isinstance(variants, str) or not isinstance(variants, Iterable):
        raise InputError(
            f"variants is {variants!r}. Give a list of names, or a mapping of names to functions."
        )
    if isinstance(variants, Mapping):
        found = tuple(_named(name, value) for name, value in variants.items())
    else:
        found = tuple(item if isinstance(item, Variant) else Variant(item) for item in variants)
    if not found:
        raise InputError("There are no variants. Give at least one.")
    name, count = Counter(variant.name for variant in found).most_common(1)[0]
    if count > 1:
        raise InputError(f"Duplicate variant name: {count} are called {name!r}. Give each a name of its own.")
    return found


def _named(name: str, value: Callable[[Any, int], Any] | Variant | None) -> Variant:
    if isinstance(value, Variant):
        return replace(value, name=name)
    return Variant(name, value)


def _axis(name: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"Option {name} is {values!r}. Give a list of values, as in {name}=[{values!r}].")
    if not (axis := sorted(values, key=repr) if isinstance(values, Set) else list(values)):
        raise InputError(f"Option {name} has no values. Give at least one.")
    label, count = Counter(str(plain_option(value)) for value in axis).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"Duplicate values: option {name} has {count} that are called {label!r}. "
            "Drop the repeats, or give each a __name__ or a __str__ of its own."
        )
    return axis


def plain_option(value: Any) -> PlainOption:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 2**63 else str(value)
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    return value if type(value) is str else _lasting_name(value)


def _lasting_name(value: Any) -> str:
    """Without addresses in memory, since a history has to know the variant again in another process."""
    text = str(getattr(value, "__name__", value))
    if text != object.__repr__(value):
        return _ADDRESS.sub("", text)
    settings = (
        f"{name}={plain_option(held)}"
        for name, held in getattr(value, "__dict__", {}).items()
        if not name.startswith("_") and isinstance(held, str | numbers.Real)
    )
    return f"{type(value).__name__}({', '.join(settings)})"


def runnable(variants: Variants) -> tuple[Variant, ...]:
    found = as_variants(variants)
    for variant in found:
        if variant.run is None:
            raise InputError(
                f"Variant {variant.name!r} has nothing to run. Give a mapping of names to functions of "
                "(problem, seed), or ar.grid(function, option=[...])."
            )
    return found
