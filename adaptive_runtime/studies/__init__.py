"""Longer procedures built on the supervisor."""

from typing import TYPE_CHECKING

from adaptive_runtime._types.lazy import exports

if TYPE_CHECKING:
    from adaptive_runtime._report.plot import Plot as Plot
    from adaptive_runtime._report.report import TableReport as TableReport
    from adaptive_runtime._report.report import report as report
    from adaptive_runtime._tables.feature_cache import FeatureCache as FeatureCache
    from adaptive_runtime._tables.selector import Prediction as Prediction
    from adaptive_runtime._tables.selector import Selector as Selector
    from adaptive_runtime._tables.selector_file import load_selector as load_selector
    from adaptive_runtime.policies.evolution import Breeder as Breeder
    from adaptive_runtime.policies.evolution import Critic as Critic
    from adaptive_runtime.policies.search import Categorical as Categorical
    from adaptive_runtime.policies.search import Ordered as Ordered
    from adaptive_runtime.policies.search import adrs as adrs
    from adaptive_runtime.policies.search import hypervolume as hypervolume
    from adaptive_runtime.studies._calibrate import Calibration as Calibration
    from adaptive_runtime.studies._calibrate import calibrate as calibrate
    from adaptive_runtime.studies._compare import compare as compare
    from adaptive_runtime.studies._compare_live import compare_live as compare_live
    from adaptive_runtime.studies._comparison import Comparison as Comparison
    from adaptive_runtime.studies._evolve import evolve as evolve
    from adaptive_runtime.studies._failures import Failures as Failures
    from adaptive_runtime.studies._failures import find_failures as find_failures
    from adaptive_runtime.studies._learnt import Learnt as Learnt
    from adaptive_runtime.studies._life_cycle import LifeCycle as LifeCycle
    from adaptive_runtime.studies._portfolio import Portfolio as Portfolio
    from adaptive_runtime.studies._portfolio import select_portfolio as select_portfolio
    from adaptive_runtime.studies._search import pareto_search as pareto_search
    from adaptive_runtime.studies._search_result import SearchResult as SearchResult
    from adaptive_runtime.studies._search_result import SimulatedDesign as SimulatedDesign
    from adaptive_runtime.studies._select_best import select_best as select_best
    from adaptive_runtime.studies._selection import Selection as Selection
    from adaptive_runtime.studies._selector_evaluation import SelectorEvaluation as SelectorEvaluation
    from adaptive_runtime.studies._selector_evaluation import evaluate_selector as evaluate_selector
    from adaptive_runtime.studies._selectors import train_selector as train_selector
    from adaptive_runtime.studies._spaces import problem_space as problem_space
    from adaptive_runtime.studies._spaces import variant_space as variant_space
    from adaptive_runtime.studies._survey import survey as survey
    from adaptive_runtime.studies._survey_result import Survey as Survey
else:
    __getattr__, __dir__ = exports(
        __name__,
        {
            "adaptive_runtime.policies.evolution": ["Breeder", "Critic"],
            "adaptive_runtime.studies._evolve": ["evolve"],
            "adaptive_runtime.studies._learnt": ["Learnt"],
            "adaptive_runtime.policies.search": ["Categorical", "Ordered", "adrs", "hypervolume"],
            "adaptive_runtime.studies._search": ["pareto_search"],
            "adaptive_runtime.studies._search_result": ["SearchResult", "SimulatedDesign"],
            "adaptive_runtime.studies._select_best": ["select_best"],
            "adaptive_runtime.studies._selection": ["Selection"],
            "adaptive_runtime._report.report": ["TableReport", "report"],
            "adaptive_runtime._report.plot": ["Plot"],
            "adaptive_runtime.studies._calibrate": ["Calibration", "calibrate"],
            "adaptive_runtime.studies._compare": ["compare"],
            "adaptive_runtime.studies._compare_live": ["compare_live"],
            "adaptive_runtime.studies._comparison": ["Comparison"],
            "adaptive_runtime.studies._failures": ["Failures", "find_failures"],
            "adaptive_runtime.studies._life_cycle": ["LifeCycle"],
            "adaptive_runtime._tables.feature_cache": ["FeatureCache"],
            "adaptive_runtime._tables.selector": ["Prediction", "Selector"],
            "adaptive_runtime._tables.selector_file": ["load_selector"],
            "adaptive_runtime.studies._portfolio": ["Portfolio", "select_portfolio"],
            "adaptive_runtime.studies._selector_evaluation": ["SelectorEvaluation", "evaluate_selector"],
            "adaptive_runtime.studies._selectors": ["train_selector"],
            "adaptive_runtime.studies._spaces": ["problem_space", "variant_space"],
            "adaptive_runtime.studies._survey": ["survey"],
            "adaptive_runtime.studies._survey_result": ["Survey"],
        },
    )
    __all__ = __dir__()
