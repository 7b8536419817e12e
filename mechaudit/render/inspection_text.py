"""An inspection in words."""

from mechaudit.model.phrases import counted
from mechaudit.render.comparison_words import choice_counts
from mechaudit.render.terminal import wrap
from mechaudit.results.allocation import Inspection

NOUNS = {
    "invalid": "invalid seat",
    "blocking_pairs": "blocking pair",
    "wasted_seats": "wasted seat",
    "improving_swaps": "improving swap",
}
_MOST_INVALID, _MOST_OTHERS = 50, 10


def tell(inspection: Inspection) -> str:
    parts = [wrap(f"{inspection.verdict}: {summary(inspection)}.") + "\n" + _placed(inspection)]
    for name, faults in inspection.faults.items():
        most = _MOST_INVALID if name == "invalid" else _MOST_OTHERS
        lines = [wrap(fault.text, "  ", "    ") for fault in faults[:most]]
        if len(faults) > most:
            lines.append(f"  ... and {len(faults) - most:,} more (--json and --save have all)")
        if lines:
            parts.append("\n".join([heading(name), *lines]))
    return "\n\n".join([*parts, *map(wrap, notes(inspection))])


def heading(name: str) -> str:
    return f"{NOUNS[name].capitalize()}s"


def summary(inspection: Inspection) -> str:
    return ", ".join(
        counted(len(faults), NOUNS[name]) if faults else f"no {NOUNS[name]}"
        for name, faults in inspection.faults.items()
    )


def placed(inspection: Inspection) -> dict[str, float]:
    counts = choice_counts(inspection.choices, len(inspection.choices))
    return counts | {"unassigned": len(inspection.unassigned)}


def _placed(inspection: Inspection) -> str:
    counts = ", ".join(f"{label} {count:,}" for label, count in placed(inspection).items())
    return wrap(f"Of {counted(inspection.agents, 'agent')}: {counts}.")


def notes(inspection: Inspection) -> list[str]:
    told = [f"{heading(x)} were not looked for: {why}." for x, why in inspection.skipped.items()]
    if inspection.improving_swaps and inspection.problem == "two-sided":
        told.append(
            "A swap need only help the left side, so it may override a priority, and a stable "
            "allocation can have one. --property stable leaves swaps out."
        )
    return [*told, *inspection.notes]
