"""A joint lie made ready to show: both runs, and each member's part in them."""

from collections.abc import Sequence
from dataclasses import dataclass

from mechaudit.render.joint_words import bystanders, lies, what_happens
from mechaudit.render.lie_scene import LieRun, Scene, scene_of
from mechaudit.render.scene import Stage, opponents_of
from mechaudit.results.report import Report
from mechaudit.results.witness import JointLie


@dataclass(frozen=True)
class JointScene(Stage):
    """`pointed` are the members. `parts` has a scene for each, as if it lied alone."""

    runs: tuple[LieRun, LieRun]
    witness: JointLie
    parts: tuple[Scene, ...]

    @property
    def others(self) -> list[int]:
        """Everyone else who reports."""
        return [agent for agent in self.market.reporters if agent not in self.pointed]

    @property
    def bystanders(self) -> list[int]:
        return bystanders(self.witness, self.market)

    def setting(self) -> list[str]:
        opponents = [] if self.report is None else [opponents_of(self.report)]
        return [*super().setting(), *opponents]

    def headline(self, names: Sequence[str]) -> str:
        text = what_happens(self.witness, self.market, names) + ", in expectation" * self.lottery
        return text if self.report is None else f"Under {self.report.mechanism}, {text}"

    def role(self, place: int, names: Sequence[str]) -> str:
        """What member number `place` does, and what comes of it."""
        member = self.witness.members[place]
        does = "lies" if lies(self.witness, member, self.market) else "tells the truth"
        fares = "gains" if member.gain > 0 else "does not gain"
        fares = fares if member.agent in self.witness.affected else "keeps its bundle"
        return f"{self.called(member.agent, names)} {does}, and {fares}"


def joint_scene(report: Report | None, witness: JointLie) -> JointScene:
    parts = tuple(scene_of(report, witness.as_seen_by(member)) for member in witness.members)
    first = parts[0]
    return JointScene(
        first.market, first.names, first.runs, report, None, witness.coalition, witness, parts
    )
