"""Small integer programs over variables from 0 to 1, solved by HiGHS."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from mechaudit.maxmin.clock import Clock


class Solution(NamedTuple):
    """`values` is None if no solution was found; if `finished` too, there is none."""

    values: Sequence[float] | None
    bound: float  # no solution has a larger objective
    finished: bool


class Program:
    """Maximise the sum of `gains[j] * x[j]`. Rows may be added between solves."""

    def __init__(self, gains: Sequence[float], whole: Iterable[int]) -> None:
        import highspy

        library: Any = highspy  # Its stubs are incomplete, and differ between releases.
        self._highs = highs = library.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0.0)
        # Python sees Ctrl-C only while it runs, so the solver is made to call back now and then.
        highs.cbMipInterrupt.subscribe(lambda _: None)
        count, whole = len(gains), list(whole)
        highs.addVars(count, [0.0] * count, [1.0] * count)
        highs.changeColsCost(count, list(range(count)), list(gains))
        highs.changeColsIntegrality(len(whole), whole, [1] * len(whole))
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def require(self, least: float, terms: Mapping[int, float], most: float) -> None:
        """Keep the sum of `terms[j] * x[j]` between `least` and `most`."""
        self._highs.addRow(least, most, len(terms), list(terms), list(terms.values()))

    def solve(self, clock: Clock) -> Solution:
        """The best solution found in the time left. Ctrl-C ends the solve and stops the clock."""
        import highspy

        highs, statuses = self._highs, highspy.HighsModelStatus
        highs.setOptionValue("time_limit", clock.left())
        highs.run()
        status = highs.getModelStatus()
        finished = status in (statuses.kOptimal, statuses.kInfeasible)
        if not finished:
            clock.stop()
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = list(highs.getSolution().col_value) if found else None
        bounded = found and status in (statuses.kOptimal, statuses.kTimeLimit)
        return Solution(values, info.mip_dual_bound if bounded else float("inf"), finished)
