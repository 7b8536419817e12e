"""Can anyone gain by lying about their preferences? Prove that nobody can, or find who does.

The names in `__all__` are the public interface. They load on first use, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mechaudit.model.version import VERSION as __version__
from mechaudit.results.base import Displayed

if TYPE_CHECKING:
    from mechaudit.api.check import check
    from mechaudit.api.compare import compare
    from mechaudit.api.inspect import inspect
    from mechaudit.api.maxmin import run_maxmin
    from mechaudit.api.ratio import best_possible, ratio
    from mechaudit.api.replay import replay
    from mechaudit.api.run import run
    from mechaudit.api.show import show
    from mechaudit.api.synthesize import synthesize
    from mechaudit.batch.run import run_batch
    from mechaudit.claims import Claim, Finding, run_claims
    from mechaudit.inputs.instance import Instance
    from mechaudit.inputs.reading import read_instance, write_instance
    from mechaudit.mechanisms import catalogue
    from mechaudit.model.coins import Coins, FixedCoins
    from mechaudit.model.errors import InputError, MechanismError, MechauditError, ParameterError
    from mechaudit.model.lottery import Lottery
    from mechaudit.model.partial_preferences import PartialPreferences
    from mechaudit.model.preferences import Preferences
    from mechaudit.render.export import report, to_html, to_latex, to_svg
    from mechaudit.results.comparison import Comparison
    from mechaudit.results.contents import Contents
    from mechaudit.results.inspection import Inspection
    from mechaudit.results.loading import load_report
    from mechaudit.results.ratio_report import RatioReport
    from mechaudit.results.replay import Replay
    from mechaudit.results.report import Report, Verdict
    from mechaudit.results.run import RunResult
    from mechaudit.results.synthesis import Synthesis
    from mechaudit.results.witness import Witness
    from mechaudit.usercode.mechanism import Mechanism, mechanism
    from mechaudit.usercode.parameters import AgentOrder

_HOMES = {
    "api.check": ("check",),
    "api.compare": ("compare",),
    "results.comparison": ("Comparison",),
    "api.inspect": ("inspect",),
    "results.inspection": ("Inspection",),
    "api.ratio": ("best_possible", "ratio"),
    "api.replay": ("replay",),
    "results.replay": ("Replay",),
    "api.run": ("run",),
    "api.synthesize": ("synthesize",),
    "results.synthesis": ("Synthesis",),
    "api.show": ("show",),
    "results.contents": ("Contents",),
    "results.run": ("RunResult",),
    "results.report": ("Report", "Verdict"),
    "results.witness": ("Witness",),
    "batch.run": ("run_batch",),
    "claims": ("Claim", "Finding", "run_claims"),
    "inputs.reading": ("read_instance", "write_instance"),
    "results.loading": ("load_report",),
    "api.maxmin": ("run_maxmin",),
    "mechanisms": ("catalogue",),
    "model.coins": ("Coins", "FixedCoins"),
    "model.errors": ("InputError", "MechanismError", "MechauditError", "ParameterError"),
    "inputs.instance": ("Instance",),
    "model.lottery": ("Lottery",),
    "usercode.mechanism": ("Mechanism", "mechanism"),
    "usercode.parameters": ("AgentOrder",),
    "model.partial_preferences": ("PartialPreferences",),
    "model.preferences": ("Preferences",),
    "results.ratio_report": ("RatioReport",),
    "render.export": ("report", "to_html", "to_latex", "to_svg"),
}

__all__ = [
    "AgentOrder",
    "Claim",
    "Coins",
    "Comparison",
    "Contents",
    "Finding",
    "FixedCoins",
    "InputError",
    "Inspection",
    "Instance",
    "Lottery",
    "Mechanism",
    "MechanismError",
    "MechauditError",
    "ParameterError",
    "PartialPreferences",
    "Preferences",
    "RatioReport",
    "Replay",
    "Report",
    "RunResult",
    "Synthesis",
    "Verdict",
    "Witness",
    "__version__",
    "best_possible",
    "catalogue",
    "check",
    "compare",
    "inspect",
    "load_report",
    "mechanism",
    "ratio",
    "read_instance",
    "replay",
    "report",
    "run",
    "run_batch",
    "run_claims",
    "run_maxmin",
    "show",
    "synthesize",
    "to_html",
    "to_latex",
    "to_svg",
    "write_instance",
]

Displayed.renderer = lambda: import_module("mechaudit.render.display")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = value = getattr(import_module(f"mechaudit.{home}"), name)
                return value
        raise AttributeError(f"module 'mechaudit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
