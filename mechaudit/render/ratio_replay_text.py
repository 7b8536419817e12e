"""A replayed ratio in words."""

from mechaudit.render import ratio_text
from mechaudit.results.ratio_replay import RatioReplay


def tell(replay: RatioReplay) -> str:
    under, then = f"under {replay.now.mechanism}", ratio_text.figure(replay.saved.ratio)
    if replay.reproduces:
        headline = f"reproduces: {under}, these weights are still as bad as the saved {then}."
    else:
        headline = (
            f"no longer reproduces: {under}, these weights give less than the saved {then}.\n"
            "Others may be as bad: run `ratio` again."
        )
    return f"{headline}\n\n{ratio_text.tell(replay.now, with_input=True)}"
