"""`adaptive-runtime demo`."""

from pathlib import Path

from adaptive_runtime._cli.output import Json, show
from adaptive_runtime._cli.report_document import document_of


def demo(
    *,
    replications: int = 300,
    workers: int | None = None,
    seed: int = 1,
    history: Path | None = None,
    json: Json = False,
) -> None:
    """Learn the fastest of SciPy's ODE solvers during a Monte Carlo study.

    Args:
        replications: How many of each model.
        workers: How many processes. By default, one for each core.
        seed: Fixes the models' random parameters.
        history: A folder in which to log the runs, for `report` and `history show` to read.
    """
    from adaptive_runtime._cli import demo_models
    from adaptive_runtime._supervisor.replication.request import Request
    from adaptive_runtime._supervisor.session import Session

    requests = [Request((problem,), replications, probes=True) for problem in demo_models.PROBLEMS]
    documents = []
    with Session(demo_models.variants(), workers=workers, history=history, seed=seed) as session:
        if not json:
            print(
                "Two ODE models, six solvers and no prior knowledge. Every figure is measured now.",
                flush=True,
            )
        for request in requests:
            (report,) = session.replicate(request).values()
            documents.append(document_of(report))
            if not json:
                print(f"\n{report}", flush=True)
    if json:
        show({"problems": documents}, json)
