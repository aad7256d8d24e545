"""`adaptive-runtime search`."""

import contextlib
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from adaptive_runtime._cli.options.function import load_function, names_a_function
from adaptive_runtime._cli.options.page import Output
from adaptive_runtime._cli.options.pairs import Texts, assignments
from adaptive_runtime._cli.options.simulator import SimulatorOptions, on_interrupt
from adaptive_runtime._cli.options.space import read_space
from adaptive_runtime._cli.output import Json, printing_aside, show
from adaptive_runtime._cli.reference_front import read_front
from adaptive_runtime._tables.writing import check_writable
from adaptive_runtime._types.display import jsonable
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies.search import adrs
from adaptive_runtime.studies._searching.pareto_search import pareto_search
from adaptive_runtime.studies._searching.printed import printed_objectives
from adaptive_runtime.studies._searching.result import SearchResult


def search(
    simulator: str,
    /,
    *,
    parameter: Annotated[Texts, Parameter(alias="-p")] = (),
    space: Path | None = None,
    ordered: Texts = (),
    categorical: Texts = (),
    constraint: Texts = (),
    objective: Texts = (),
    maximize: Texts = (),
    limit: Texts = (),
    evaluations: int | None = None,
    seconds: float | None = None,
    method: Literal["auto", "guided", "desperate", "moa"] = "auto",
    population: int | None = None,
    csv: Path | None = None,
    csv_all: Path | None = None,
    reference_front: Path | None = None,
    reference_point: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    options: SimulatorOptions = SimulatorOptions(),
    output: Output = None,
    json: Json = False,
) -> None:
    """Search a design space for its Pareto front.

    Args:
        simulator: A command that prints its objectives, with each {parameter} and {seed} filled in. Or a
            function of a design and a seed, as FILE.py:NAME or MODULE:NAME.
        parameter: NAME=VALUES, as in cache=16,32,64 or cores=1..8 or load=0..100:5. Repeat it for each.
        space: A TOML or JSON file with a list of values for each parameter.
        ordered: A parameter of words whose order means something.
        categorical: A parameter of numbers whose order means nothing.
        constraint: What a design must meet, as in "l2 >= 4 * l1".
        objective: The name of a figure to read. Repeat it for each. By default, all on the last line.
        maximize: An objective to maximise. Those with no name are f1, f2 and so on.
        limit: The worst acceptable value of an objective, as in area=4.
        evaluations: The most designs to simulate. With no --seconds either, 500.
        seconds: The time after which no simulation starts.
        method: The search. auto is guided.
        population: The designs in a generation of desperate or moa.
        csv: Write the front here.
        csv_all: Write every simulated design here.
        reference_front: A CSV file of objectives, from which to report the front's ADRS.
        reference_point: A value for each objective, as in 10,500, up to which to report the hypervolume.
        decimal: The decimal mark of the reference front, if it is in doubt.
        encoding: Its encoding, if that is in doubt.
    """
    parameters = read_space(space, parameter, ordered, categorical)
    limits = {
        name: _number("--limit", text) for name, text in assignments("--limit", limit, "area=4").items()
    }
    names, maximized = _split(objective), _split(maximize)
    if (reference_front or reference_point) and not names:
        raise InputError("A reference needs the objectives' names. Give --objective NAME for each.")
    reference = read_front(reference_front, names, decimal, encoding) if reference_front else None
    corner = [_number("--reference-point", text) for text in _split([reference_point or ""])]
    _check_references(reference, corner, names)
    taken = [path for path in (space, reference_front, output) if path]
    for path in filter(None, (csv, csv_all)):
        check_writable(path, sources=taken)
        taken.append(path)

    def present(result: SearchResult) -> None:
        if result.ended_by == "interrupted" and not result.evaluations:
            return
        measures = {"adrs": result.adrs(reference)} if reference else {}
        measures |= {"hypervolume": result.hypervolume(corner)} if corner else {}
        lines = [
            f"{'ADRS' if name == 'adrs' else 'Hypervolume'}: {value:.6g}" for name, value in measures.items()
        ]
        try:
            if csv:
                result.to_csv(csv)
            if csv_all:
                result.to_csv(csv_all, everything=True)
            if output:
                result.save(output)
        finally:  # a file that cannot be written must not cost the results, nor a closed pipe the files
            show("\n".join([str(result), *lines]), json, document=jsonable(result) | measures)

    with on_interrupt(present), printing_aside():
        result = pareto_search(
            _simulate(simulator, names, options),
            parameters,
            evaluations=evaluations,
            seconds=seconds,
            objectives=names or None,
            maximize=maximized,
            constraints=constraint,
            limits=limits,
            method=method,
            population=population,
            **options.for_study(),
        )
    present(result)


def _simulate(simulator: str, names: Sequence[str], options: SimulatorOptions) -> Any:
    if names_a_function(simulator):
        return load_function(simulator)
    return options.commands(functools.partial(printed_objectives, names=names), simulator)(simulator)


def _check_references(front: list[list[float]] | None, corner: list[float], names: Sequence[str]) -> None:
    if front is not None:
        adrs([], front)
    if corner and len(corner) != len(names):
        raise InputError(f"--reference-point is {corner}. Give one value for each of {', '.join(names)}.")


def _split(texts: Sequence[str]) -> list[str]:
    return [word.strip() for text in texts for word in text.split(",") if word.strip()]


def _number(flag: str, text: str) -> float:
    with contextlib.suppress(ValueError):
        if abs(number := float(text)) < float("inf"):
            return number
    raise InputError(f"{flag} has {text!r}. Give a finite number.")
