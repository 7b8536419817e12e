"""A replayed witness in words."""

from mechaudit.render.given_words import given_fields
from mechaudit.render.views import story_of
from mechaudit.results.report import Replay


def tell(replay: Replay) -> str:
    teller, report, witness = story_of(replay.witness), replay.saved, replay.witness
    start = "reproduces" if replay.reproduces else "no longer reproduces"
    now = teller.standing(report, replay.reproduces)
    story = "\n".join([teller.story(report, witness), *given_fields(report, witness)])
    return f"{start}: under {replay.mechanism}, {now}\n\n{story}"
