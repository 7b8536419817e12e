"""A synthesis, or its replay, on the terminal."""

from collections.abc import Iterator, Sequence
from itertools import islice

from mechaudit.model.phrases import counted
from mechaudit.render import synthesis_words as words
from mechaudit.render.terminal import field, wrap
from mechaudit.results.synthesis import Step, Synthesis, SynthesisReplay

MOST_ROWS, MOST_PROFILES, MOST_STEPS = 16, 30, 40
_SEE_PAGE = "mechaudit report shows a saved file in full."


def tell(shown: Synthesis | SynthesisReplay) -> str:
    if isinstance(shown, SynthesisReplay):
        return _replayed(shown)
    head = [wrap(f"{shown.verdict}: {words.finding(shown)}"), field("scope", shown.scope)]
    head.append(field("search", f"{counted(shown.searched, 'profile')} in {shown.seconds:.2f} s"))
    if shown.stopped:
        head.append(field("stopped", shown.stopped))
    else:
        head.append(field("checked", words.backing(shown)))
    return "\n\n".join(["\n".join(head), *_rule(shown), *_proof(shown), *map(wrap, shown.notes)])


def _replayed(replay: SynthesisReplay) -> str:
    saved = replay.saved
    if not replay.reproduces:
        return wrap(f"does not reproduce: the saved proof fails, because {replay.gap}.")
    head = [wrap(f"reproduces: {words.finding(saved)}"), field("scope", saved.scope)]
    head.append(field("checked", words.backing(saved)))
    return "\n\n".join(["\n".join(head), *_proof(saved, replayed=True)])


def _rule(result: Synthesis) -> Iterator[str]:
    if result.rule is None:
        return
    count = len(result.rule)
    shown, rows = count if count <= MOST_ROWS else MOST_ROWS // 4, []
    for profile, given in islice(result.rule.items(), shown):
        lists, (first, *rest) = words.lists_of(result, profile), words.answer_words(result, given)
        rows += [[*lists, first], *([*[""] * len(lists), each] for each in rest)]
    part = f", on the first {shown} of {count:,} profiles" * (shown < count)
    yield f"The rule{part}:\n{_columns([[*words.headings(result), 'gives'], *rows])}"
    if note := words.idle_note(result):
        yield wrap(note)


def _proof(result: Synthesis, replayed: bool = False) -> Iterator[str]:
    if result.impossibility is None:
        return
    profiles, steps = result.profiles, result.impossibility.proof
    claim = words.claim(result, replayed)
    if len(profiles) > MOST_PROFILES:
        yield wrap(f"{claim} They are too many to print; {_SEE_PAGE}")
        return
    rows = [[f"P{i}", *words.lists_of(result, each)] for i, each in enumerate(profiles, 1)]
    yield f"{wrap(claim)}\n{_columns([['', *words.headings(result)], *rows])}"
    if len(steps) > MOST_STEPS:
        yield wrap(f"The proof has {len(steps):,} steps; {_SEE_PAGE}")
    elif steps:
        yield "\n".join([words.SUPPOSE, *map(_step, steps)])


def _step(step: Step) -> str:
    gap = "  " * (step.depth + 1)
    return wrap(words.unbroken(step.text), f"{gap}- ", f"{gap}  ").replace(words.NO_BREAK, " ")


def _columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(f"  {'   '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)
