"""Can anyone gain by lying about their preferences? Prove that nobody can, or find who does.

The names in `__all__` are the public interface. They load on first use, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mechaudit.model.version import VERSION
from mechaudit.results.base import Displayed

__version__ = VERSION

# Type checkers and editors read these imports, and `_HOMES` is the same list for run time.
if TYPE_CHECKING:
    from mechaudit.api.certificates import verify as verify
    from mechaudit.api.check import check as check
    from mechaudit.api.compare import compare as compare
    from mechaudit.api.inspect import inspect as inspect
    from mechaudit.api.maxmin import run_maxmin as run_maxmin
    from mechaudit.api.measure import measure as measure
    from mechaudit.api.ratio import best_possible as best_possible
    from mechaudit.api.ratio import ratio as ratio
    from mechaudit.api.replay import replay as replay
    from mechaudit.api.run import run as run
    from mechaudit.api.show import show as show
    from mechaudit.api.synthesize import synthesize as synthesize
    from mechaudit.batch.run import run_batch as run_batch
    from mechaudit.claims import Claim as Claim
    from mechaudit.claims import Finding as Finding
    from mechaudit.claims import run_claims as run_claims
    from mechaudit.inputs.instance import Instance as Instance
    from mechaudit.inputs.reading import read_instance as read_instance
    from mechaudit.inputs.reading import write_instance as write_instance
    from mechaudit.mechanisms import catalogue as catalogue
    from mechaudit.model.coins import Coins as Coins
    from mechaudit.model.coins import FixedCoins as FixedCoins
    from mechaudit.model.errors import InputError as InputError
    from mechaudit.model.errors import MechanismError as MechanismError
    from mechaudit.model.errors import MechauditError as MechauditError
    from mechaudit.model.errors import ParameterError as ParameterError
    from mechaudit.model.lottery import Lottery as Lottery
    from mechaudit.model.preferences import PartialPreferences as PartialPreferences
    from mechaudit.model.preferences import Preferences as Preferences
    from mechaudit.render.export import report as report
    from mechaudit.render.export import to_html as to_html
    from mechaudit.render.export import to_latex as to_latex
    from mechaudit.render.export import to_svg as to_svg
    from mechaudit.results.allocation import Contents as Contents
    from mechaudit.results.allocation import Inspection as Inspection
    from mechaudit.results.allocation import RunResult as RunResult
    from mechaudit.results.comparison import Comparison as Comparison
    from mechaudit.results.loading import load_report as load_report
    from mechaudit.results.measurement import Measurement as Measurement
    from mechaudit.results.ratio import RatioReport as RatioReport
    from mechaudit.results.report import Replay as Replay
    from mechaudit.results.report import Report as Report
    from mechaudit.results.report import Verdict as Verdict
    from mechaudit.results.report import Verification as Verification
    from mechaudit.results.synthesis import Synthesis as Synthesis
    from mechaudit.results.witness import Witness as Witness
    from mechaudit.usercode.mechanism import Mechanism as Mechanism
    from mechaudit.usercode.mechanism import mechanism as mechanism
    from mechaudit.usercode.parameters import AgentOrder as AgentOrder

_HOMES = {
    "api.certificates": ("verify",),
    "api.check": ("check",),
    "api.compare": ("compare",),
    "api.inspect": ("inspect",),
    "api.maxmin": ("run_maxmin",),
    "api.measure": ("measure",),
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
    "results.measurement": ("Measurement",),
    "results.ratio": ("RatioReport",),
    "results.report": ("Replay", "Report", "Verdict", "Verification"),
    "results.synthesis": ("Synthesis",),
    "results.witness": ("Witness",),
    "usercode.mechanism": ("Mechanism", "mechanism"),
    "usercode.parameters": ("AgentOrder",),
}

Displayed.renderer = lambda: import_module("mechaudit.render.display")

if not TYPE_CHECKING:
    __all__ = sorted(["__version__", *(name for names in _HOMES.values() for name in names)])

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = value = getattr(import_module(f"mechaudit.{home}"), name)
                return value
        raise AttributeError(f"module 'mechaudit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
