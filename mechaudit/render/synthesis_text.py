"""A synthesis, or its replay, on the terminal."""

from collections.abc import Iterator, Sequence
from itertools import islice

from mechaudit.model.phrases import counted
from mechaudit.render import synthesis_words as words
from mechaudit.render.terminal import field, wrap
from mechaudit.results.synthesis import Synthesis, SynthesisReplay

MOST_ROWS, MOST_PROFILES, MOST_STEPS = 16, 30, 40
_SEE_PAGE = "mechaudit report shows a saved file in full."


def tell(shown: Synthesis | SynthesisReplay) -> str:
    if isinstance(shown, SynthesisReplay):
        return _replayed(shown)
    head = [wrap(f"{shown.verdict}: {words.finding(shown)}"), field("scope", shown.scope)]
    head.append(field("search", f"{counted(shown.searched, 'profile')} in {shown.seconds:.2f} s"))
    if shown.stopped:
        return "\n".join([*head, field("stopped", shown.stopped)])
    head.append(field("checked", words.backing(shown)))
    return "\n\n".join(["\n".join(head), *_rule(shown), *_proof(shown)])


def _replayed(replay: SynthesisReplay) -> str:
    saved = replay.saved
    if not replay.reproduces:
        return wrap(f"does not reproduce: the saved proof fails, because {replay.gap}.")
    finding = words.finding(saved) if saved.ratio is None else "the bound on the ratio holds."
    head = f"{wrap(f'reproduces: {finding}')}\n{field('scope', saved.scope)}"
    return "\n\n".join([head, *_proof(saved)])


def _rule(result: Synthesis) -> Iterator[str]:
    if result.rule is None:
        return
    count = len(result.rule)
    shown = islice(result.rule.items(), count if count <= MOST_ROWS else MOST_ROWS // 4)
    rows = [[*words.lists_of(result, p), words.answer_words(result, given)] for p, given in shown]
    part = f", in the first {len(rows)} of its {count:,} rows" * (len(rows) < count)
    yield f"The rule{part}:\n{_columns([[*_headings(result), 'gives'], *rows])}"
    if note := words.idle_note(result):
        yield wrap(note)


def _proof(result: Synthesis) -> Iterator[str]:
    if result.impossibility is None:
        return
    profiles, steps = result.profiles, result.impossibility.proof
    if len(profiles) > MOST_PROFILES:
        yield wrap(f"{words.claim(result)} They are too many to print; {_SEE_PAGE}")
        return
    rows = [[f"P{i}", *words.lists_of(result, each)] for i, each in enumerate(profiles, 1)]
    yield f"{wrap(words.claim(result))}\n{_columns([['', *_headings(result)], *rows])}"
    if len(steps) > MOST_STEPS:
        yield wrap(f"The proof has {len(steps):,} steps; {_SEE_PAGE}")
    elif steps:
        indents = ["  " * (step.depth + 1) for step in steps]
        told = (wrap(s.text, f"{gap}- ", f"{gap}  ") for s, gap in zip(steps, indents, strict=True))
        yield "\n".join(["Suppose that one does.", *told])


def _headings(result: Synthesis) -> list[str]:
    return [f"agent {agent}" for agent in result.demands.market.reporters]


def _columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(f"  {'   '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)
