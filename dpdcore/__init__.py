"""Dynamic panel data estimators: estimation, simulation and bootstrap inference.

The verbs are those of the `dpd` command. docs/api.md lists what is offered; the rest is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dpdcore import compat

if TYPE_CHECKING:
    from dpdcore.api.advice import advise
    from dpdcore.api.course import course
    from dpdcore.api.description import describe
    from dpdcore.api.designs import own_process
    from dpdcore.api.diagnosis import diagnose
    from dpdcore.api.estimation import estimate
    from dpdcore.api.figures import save_figure
    from dpdcore.api.inspection import inspect
    from dpdcore.api.planning import plan
    from dpdcore.api.registration import register_estimator, unregister_estimator
    from dpdcore.api.replication import replicate
    from dpdcore.api.results.advice import Recommendation
    from dpdcore.api.results.answer import RecommendedEstimate
    from dpdcore.api.results.description import DescriptionReport
    from dpdcore.api.results.diagnosis import DiagnosisReport
    from dpdcore.api.results.estimation import Estimation
    from dpdcore.api.results.fitted import FittedModel, WaldTest
    from dpdcore.api.results.inspection import Inspection
    from dpdcore.api.results.planning import StudyPlan
    from dpdcore.api.results.replication import ReplicationReport
    from dpdcore.api.results.script import ScriptResults
    from dpdcore.api.results.simulation import Simulation
    from dpdcore.api.results.simulation_table import SimulationTable
    from dpdcore.api.results.specifications import SpecificationTable
    from dpdcore.api.results.subsamples import SubsampleTable
    from dpdcore.api.results.theory import TheoryReport
    from dpdcore.api.scripts import run_script
    from dpdcore.api.simulation import open_study, simulate
    from dpdcore.api.specifications import compare, open_analysis
    from dpdcore.api.theory import theory
    from dpdcore.data.examples import example
    from dpdcore.errors import (
        DataError,
        DpdError,
        LimitError,
        NotApplicableError,
        SpecificationError,
    )
    from dpdcore.estimators.own.panel import OnePanel

__version__ = "0.3.0"
__all__ = [
    "DataError",
    "DescriptionReport",
    "DiagnosisReport",
    "DpdError",
    "Estimation",
    "FittedModel",
    "Inspection",
    "LimitError",
    "NotApplicableError",
    "OnePanel",
    "Recommendation",
    "RecommendedEstimate",
    "ReplicationReport",
    "ScriptResults",
    "Simulation",
    "SimulationTable",
    "SpecificationError",
    "SpecificationTable",
    "StudyPlan",
    "SubsampleTable",
    "TheoryReport",
    "WaldTest",
    "advise",
    "compare",
    "course",
    "describe",
    "diagnose",
    "estimate",
    "example",
    "inspect",
    "open_analysis",
    "open_study",
    "own_process",
    "plan",
    "register_estimator",
    "replicate",
    "run_script",
    "save_figure",
    "simulate",
    "theory",
    "unregister_estimator",
]

# Loaded on first use: workers and each command import only what they need.
_HOMES = {
    "DataError": "errors",
    "DescriptionReport": "api.results.description",
    "DiagnosisReport": "api.results.diagnosis",
    "DpdError": "errors",
    "Estimation": "api.results.estimation",
    "FittedModel": "api.results.fitted",
    "Inspection": "api.results.inspection",
    "LimitError": "errors",
    "NotApplicableError": "errors",
    "OnePanel": "estimators.own.panel",
    "Recommendation": "api.results.advice",
    "RecommendedEstimate": "api.results.answer",
    "ReplicationReport": "api.results.replication",
    "ScriptResults": "api.results.script",
    "Simulation": "api.results.simulation",
    "SimulationTable": "api.results.simulation_table",
    "SpecificationError": "errors",
    "SpecificationTable": "api.results.specifications",
    "StudyPlan": "api.results.planning",
    "SubsampleTable": "api.results.subsamples",
    "TheoryReport": "api.results.theory",
    "WaldTest": "api.results.fitted",
    "advise": "api.advice",
    "compare": "api.specifications",
    "course": "api.course",
    "describe": "api.description",
    "diagnose": "api.diagnosis",
    "estimate": "api.estimation",
    "example": "data.examples",
    "inspect": "api.inspection",
    "open_analysis": "api.specifications",
    "open_study": "api.simulation",
    "own_process": "api.designs",
    "plan": "api.planning",
    "register_estimator": "api.registration",
    "replicate": "api.replication",
    "run_script": "api.scripts",
    "save_figure": "api.figures",
    "simulate": "api.simulation",
    "unregister_estimator": "api.registration",
}

compat.install()

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> Any:
        if name == "theory":
            return import_module("dpdcore.theory")
        if name in _HOMES:
            return getattr(import_module(f"dpdcore.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'dpdcore' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
