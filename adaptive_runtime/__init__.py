"""Run a simulator at the speed of its fastest algorithm, without knowing which that is."""

from typing import TYPE_CHECKING

from adaptive_runtime._types.lazy import exports

if TYPE_CHECKING:
    from adaptive_runtime._history.codec import Codec
    from adaptive_runtime._replay.conformance import check_policy
    from adaptive_runtime._replay.race import replay_races
    from adaptive_runtime._replay.replay import replay
    from adaptive_runtime._runtime.race import Race, Turn
    from adaptive_runtime._runtime.race_outcome import Outcome, Outcomes
    from adaptive_runtime._runtime.runtime import Runtime
    from adaptive_runtime._sidecar.client.runtime import RemoteRuntime
    from adaptive_runtime._supervisor.blocking import race, replicate
    from adaptive_runtime._supervisor.supervisor import Supervisor
    from adaptive_runtime._tables.read import read_table
    from adaptive_runtime._tables.transfer import export_table, import_table
    from adaptive_runtime._types.table import Table
    from adaptive_runtime._types.variant import Variant, grid
else:
    __getattr__, __dir__ = exports(
        __name__,
        {
            "adaptive_runtime._history.codec": ["Codec"],
            "adaptive_runtime._replay.conformance": ["check_policy"],
            "adaptive_runtime._replay.race": ["replay_races"],
            "adaptive_runtime._replay.replay": ["replay"],
            "adaptive_runtime._runtime.race": ["Race", "Turn"],
            "adaptive_runtime._runtime.race_outcome": ["Outcome", "Outcomes"],
            "adaptive_runtime._runtime.runtime": ["Runtime"],
            "adaptive_runtime._sidecar.client.runtime": ["RemoteRuntime"],
            "adaptive_runtime._supervisor.blocking": ["race", "replicate", "rerun"],
            "adaptive_runtime._supervisor.supervisor": ["Supervisor"],
            "adaptive_runtime._tables.read": ["read_table"],
            "adaptive_runtime._tables.transfer": ["export_table", "import_table"],
            "adaptive_runtime._types.choice": ["Choice"],
            "adaptive_runtime._types.errors": [
                "AdaptiveRuntimeError",
                "AdaptiveRuntimeWarning",
                "AllVariantsFailedError",
                "HistoryError",
                "InputError",
                "MissingExtraError",
            ],
            "adaptive_runtime._types.problem": ["Problem"],
            "adaptive_runtime._types.run": ["Run"],
            "adaptive_runtime._types.table": ["Table"],
            "adaptive_runtime._types.variant": ["Variant", "grid"],
        },
    )
