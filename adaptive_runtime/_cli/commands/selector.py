"""`adaptive-runtime selector`."""

from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from adaptive_runtime._cli.options.table import AS_SAVED, TableOptions
from adaptive_runtime._cli.output import Json, note, show
from adaptive_runtime._types.display import Rows, duration, jsonable
from adaptive_runtime._types.errors import InputError

selector = App(name="selector", help="Train, evaluate and use a map from features to variants.")


@selector.command
def train(
    table: Path,
    output: Annotated[Path, Parameter(alias="-o")],
    *,
    method: str = "auto",
    seed: int = 1,
    options: TableOptions = AS_SAVED,
    json: Json = False,
) -> None:
    """Learn which variants suit which problems, and save the selector.

    Args:
        table: A CSV file of runs, an ASlib folder or a history.
        output: The selector's file.
        method: auto, forest, regression, decision-tree, model-tree, naive-bayes, neural-network,
            nearest-neighbours, winner-takes-all or random.
        seed: Fixes the method's own randomness.
    """
    from adaptive_runtime._tables.writing import check_writable
    from adaptive_runtime.studies._knowledge.selectors import train_selector

    check_writable(output, sources=[table, options.features])
    trained = train_selector(options.read(table), method=method, seed=seed)
    trained.save(output)
    show(trained, json, document={"method": trained.method, "output": output, **jsonable(trained)})


@selector.command
def evaluate(
    table: Path,
    *,
    method: str = "auto",
    folds: int | None = None,
    bootstrap: int | None = None,
    charge_features: bool = False,
    seed: int = 1,
    options: TableOptions = AS_SAVED,
    json: Json = False,
) -> None:
    """Estimate how a selector would do on new problems.

    Args:
        table: A CSV file of runs, an ASlib folder or a history.
        method: As for `selector train`.
        folds: Cross-validate with this many. The default is the table's own folds, or else ten.
        bootstrap: Use this many rounds of the .632 bootstrap instead.
        charge_features: Add the recorded cost of finding the features to the selector's.
        seed: Fixes the splits and the method's own randomness.
    """
    from adaptive_runtime.studies._knowledge.selector_evaluation import evaluate_selector

    result = evaluate_selector(
        options.read(table),
        method=method,
        folds=folds,
        bootstrap=bootstrap,
        charge_features=charge_features,
        seed=seed,
    )
    show(result, json)


@selector.command
def predict(
    file: Path,
    /,
    *values: str,
    features: Path | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    json: Json = False,
) -> None:
    """Rank the variants for a problem, or for each problem in a file of features.

    Args:
        file: What `selector train` saved.
        values: One problem's features, each as NAME=VALUE.
        features: A CSV file of features, with one problem to a row.
        decimal: The decimal mark, . or , where 1,234 could mean two things.
        encoding: The text encoding, for a file that is neither Unicode nor Windows-1252.
    """
    from adaptive_runtime._selectors.file import load_selector
    from adaptive_runtime._tables.features_sheet import parse_features
    from adaptive_runtime._tables.read import read_described
    from adaptive_runtime._tables.reading import Reading

    trained = load_selector(file)
    if features is None:
        show(trained.predict(parse_features(values, trained.features, decimal)), json)
        return
    if values:
        raise InputError("There are both NAME=VALUE pairs and --features. Give one or the other.")
    reading = Reading(decimal, encoding)
    predictions = trained.predict_each(read_described(features, reading).features)
    for message in dict.fromkeys([*reading.notes, *(n for p in predictions.values() for n in p.notes)]):
        note(f"Note: {message}")
    rows = [[name, p.best, duration(p.costs[p.best])] for name, p in predictions.items()]
    show(Rows(["problem", "variant", "predicted cost"], rows, labels=2).text(), json, document=predictions)
