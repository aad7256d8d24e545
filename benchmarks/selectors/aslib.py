"""Gap closed on ASlib scenarios, in their own folds, beside a plain random forest."""

import argparse
from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.impute import SimpleImputer
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline

import adaptive_runtime as ar
from adaptive_runtime import studies

SCENARIOS = [
    "ASP-POTASSCO",
    "BNSL-2016",
    "CSP-2010",
    "IPC2018",
    "MAXSAT12-PMS",
    "MAXSAT-PMS-2016",
    "QBF-2011",
    "SAT11-HAND",
    "SAT11-INDU",
    "SAT11-RAND",
]


def plain_forest(table, seed):
    """The gap that scikit-learn alone closes, with one forest from the features to every variant's PAR10."""
    names = sorted({name for features in table.features.values() for name in features})
    features = [[table.features.get(p, {}).get(name, np.nan) for name in names] for p in table.problems]
    par10 = {(r.problem, r.variant): r.seconds if r.status == "ok" else 10 * table.cutoff for r in table.runs}
    costs = np.array([[par10[problem, variant] for variant in table.variants] for problem in table.problems])
    forest = RandomForestRegressor(max_features=1 / 3, random_state=seed)
    folds = PredefinedSplit([table.folds[problem] for problem in table.problems])
    model = make_pipeline(SimpleImputer(strategy="median", keep_empty_features=True), forest)
    chosen = cross_val_predict(model, np.clip(features, -1e30, 1e30), costs, cv=folds).argmin(axis=1)
    single_best = costs.mean(axis=0).min()
    return (single_best - costs[range(len(costs)), chosen].mean()) / (single_best - costs.min(axis=1).mean())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("../shared/aslib"))
    parser.add_argument("--scenarios", nargs="+", default=SCENARIOS)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--no-forest", action="store_true", help="leave the plain forest out")
    arguments = parser.parse_args()

    print(f"| Scenario | Oracle | Single best | `{arguments.method}` | Its first choice | Plain forest |")
    print("| --- | --- | --- | --- | --- | --- |")
    gaps = []
    for name in arguments.scenarios:
        table = ar.read_table(arguments.folder / name)
        result = studies.evaluate_selector(table, method=arguments.method, seed=arguments.seed)
        oracle, single = result.oracle_cost, result.single_best_cost
        forest = np.nan if arguments.no_forest else plain_forest(table, arguments.seed)
        gaps.append([result.gap_closed, (single - result.first_choice_cost) / (single - oracle), forest])
        figures = " | ".join(f"{gap:.2f}" for gap in gaps[-1])
        print(f"| {name} | {oracle:.1f} | {single:.1f} | {figures} |", flush=True)
    print(f"| mean | | | {' | '.join(f'{gap:.3f}' for gap in np.mean(gaps, axis=0))} |")


if __name__ == "__main__":
    main()
