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
    from mechaudit.model.preferences import PartialPreferences, Preferences
    from mechaudit.render.export import report, to_html, to_latex, to_svg
    from mechaudit.results.allocation import Contents, Inspection, RunResult
    from mechaudit.results.comparison import Comparison
    from mechaudit.results.loading import load_report
    from mechaudit.results.ratio import RatioReport
    from mechaudit.results.report import Replay, Report, Verdict
    from mechaudit.results.synthesis import Synthesis
    from mechaudit.results.witness import Witness
    from mechaudit.usercode.mechanism import Mechanism, mechanism
    from mechaudit.usercode.parameters import AgentOrder

_HOMES = {
    "api.check": ("check",),
    "api.compare": ("compare",),
    "api.inspect": ("inspect",),
    "api.maxmin": ("run_maxmin",),
    "api.ratio": ("best_possible", "ratio"),
    "api.replay": ("replay",),
    "api.run": ("run",),
    "api.show": ("show",),
    "api.synthesize": ("synthesize",),
    "batch.run": ("run_batch",),
    "claims": ("Claim", "Finding", "run_claims"),
    "inputs.instance": ("Instance",),
    "inputs.reading": ("read_instance", "write_instance"),
    "mechanisms": ("catalogue",),
    "model.coins": ("Coins", "FixedCoins"),
    "model.errors": ("InputError", "MechanismError", "MechauditError", "ParameterError"),
    "model.lottery": ("Lottery",),
    "model.preferences": ("PartialPreferences", "Preferences"),
    "render.export": ("report", "to_html", "to_latex", "to_svg"),
    "results.allocation": ("Contents", "Inspection", "RunResult"),
    "results.comparison": ("Comparison",),
    "results.loading": ("load_report",),
    "results.ratio": ("RatioReport",),
    "results.report": ("Replay", "Report", "Verdict"),
    "results.synthesis": ("Synthesis",),
    "results.witness": ("Witness",),
    "usercode.mechanism": ("Mechanism", "mechanism"),
    "usercode.parameters": ("AgentOrder",),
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
