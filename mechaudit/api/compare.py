"""`compare`: which properties does each of these rules keep?"""

from collections.abc import Mapping, Sequence
from typing import Any

from mechaudit.api.compare_plan import Key, Plan
from mechaudit.api.compare_work import Answer, Unanswered, Work, audit_document, run_all
from mechaudit.api.idle_options import idle_reading_notes, unmet_by
from mechaudit.api.placement import placement_of
from mechaudit.audit.search import Progress
from mechaudit.model.errors import InputError
from mechaudit.options.check import Settings
from mechaudit.options.common import Capacity
from mechaudit.options.compare import CELL_SECONDS, Comparing
from mechaudit.options.declaration import Need
from mechaudit.results.comparison import NOT_APPLICABLE, Cell, Comparison, Gains, Placement, Tally
from mechaudit.results.report import Report, Verdict
from mechaudit.usercode.mechanism import Mechanism
from mechaudit.usercode.warning_counts import counting_warnings


@counting_warnings()
def compare(
    mechanisms: Sequence[Mechanism | str],
    n: int | None = None,
    *,
    m: int | None = None,
    k: int | None = None,
    params: Mapping[str, Any] | None = None,
    instance: Any = None,
    exhaustive: bool = False,
    property: str | Sequence[str] | None = None,
    coalition: int | None = None,
    notion: str | None = None,
    opponents: str = "any",
    coins: int | None = None,
    incomplete: bool = False,
    short_lists: str | None = None,
    max_list: int | None = None,
    capacity: Capacity = None,
    quota: Capacity = None,
    agents: str | Sequence[Any] | None = None,
    tie_break: str | None = None,
    vary: str | None = None,
    open_seeds: bool = False,
    assume_symmetric: str | None = None,
    samples: int | None = None,
    seed: int = 0,
    sampler: str | Sequence[str] | None = None,
    budget: int | None = None,
    list_length: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float = CELL_SECONDS,
    run_limit: float | None = None,
    memory: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Audit each rule for each property. The keywords are those of `check`, for every cell.

    >>> grid = compare(["sd", "greedy"], n=4, property="truthful")
    >>> [cell.verdict for cell in grid.cells]
    ['proved', 'manipulable']

    Args:
        property: one name or several. By default all that apply to any of the rules.
        exhaustive: the default, unless `samples`, `sampler`, `budget` or `list_length` is given.
        params: each goes to the rules that take it.
        timeout: the seconds for each cell.
        jobs: how many cells are worked on at once.

    Raises:
        InputError: the arguments or the instance are wrong. A rule that misbehaves raises
            nothing: its cells say so.
    """
    given = locals()
    plan = Plan(mechanisms, Settings.of(given | {"property": "truthful"}), Comparing.of(given))
    runs = {(rule, ""): Work(x, placement_of, plan.priorities) for rule, x in plan.runs.items()}
    work = {key: Work(task, audit_document) for key, task in plan.audits.items()}
    answers = run_all(runs | work, plan.settings, progress)
    answers |= {key: Unanswered(NOT_APPLICABLE, why) for key, why in plan.refused.items()}
    cells = {key: _cell(*key, answer) for key, answer in answers.items() if key not in runs}
    shown = tuple(cells[rule, name] for rule in plan.rules for name in plan.properties)
    if all(cell.verdict == NOT_APPLICABLE for cell in shown):
        raise InputError(f"no cell applies; for {shown[0].mechanism}: {shown[0].reason}")
    tallies = tuple(_tally(answers[rule, ""], cells[rule, "truthful"]) for rule in plan.runs)
    return Comparison(
        mechanisms=tuple(plan.rules),
        properties=plan.properties,
        cells=shown,
        setting=plan.setting(),
        tallies=tallies,
        notes=(*plan.notes, *_idle_notes(plan, cells, exhaustive), *_advice(shown, tallies)),
    )


def _idle_notes(plan: Plan, cells: Mapping[Key, Cell], exhaustive: bool) -> tuple[str, ...]:
    """On the options that no cell uses. Workers share out the cells, whatever those are."""
    notion = plan.settings.notion
    each = [unmet_by(task, notion, cells[key].report) for key, task in plan.audits.items()]
    unmet = {need: why for need, why in each[0].items() if all(need in x for x in each)}
    unmet.pop(Need.PARTS, None)
    for need in () if exhaustive else unmet.keys() & {Need.LIES, Need.SAMPLES}:
        unmet[need] += ", so it only turns the proofs into sampled audits"
    return plan.settings.idle_notes(unmet) + idle_reading_notes(plan.settings.instance)


def _advice(cells: Sequence[Cell], tallies: Sequence[Tally]) -> list[str]:
    """More time seldom settles a cell whose rule has too many draws to list."""
    unsettled = {x.mechanism for x in cells if x.verdict in (Verdict.NOT_FOUND, Verdict.INCOMPLETE)}
    sampled = {x.mechanism for x in tallies if x.placement and x.placement.draws}
    note = "A proof must cover every draw of the lots. --coins SEED compares the rules on one draw."
    return [note] if unsettled & sampled else []


def _cell(rule: str, name: str, answer: Answer) -> Cell:
    if isinstance(answer, Unanswered):
        return Cell(rule, name, answer.verdict, reason=answer.reason)
    report = Report.from_json(answer)
    return Cell(rule, name, report.verdict, report)


def _tally(placed: Answer, truthful: Cell) -> Tally:
    report, gains = truthful.report, None
    if report is not None:
        gainers, cleared = len(report.manipulators or ()), len(report.cleared or ())
        gains = Gains(gainers, cleared, len(report.liars) - gainers - cleared)
    if isinstance(placed, Placement):
        return Tally(truthful.mechanism, placed, gains, truthful.reason)
    return Tally(truthful.mechanism, None, gains, placed.reason)
