"""The auditor's definitions, applied to the outcomes that a rule might give on some profiles."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations, product
from typing import NamedTuple

from mechaudit.explore.completion import edge_order
from mechaudit.model.lottery import Bundle, Lottery, read_lottery
from mechaudit.model.market import Outcome
from mechaudit.model.profile import Profile, Rankings
from mechaudit.properties.coalitions.aim import Aim, coalitions
from mechaudit.properties.coalitions.judge import NoJointLie
from mechaudit.properties.flaws.situation import Situation
from mechaudit.properties.one_profile import ProfileProperty
from mechaudit.properties.registry import property_named
from mechaudit.properties.truthful.gain import Valuation
from mechaudit.properties.truthful.judge import Truthful
from mechaudit.results.demands import Demands
from mechaudit.usercode.table import Table


class GapError(Exception):
    """The evidence does not show what it should. The message says where."""


class Lie(NamedTuple):
    """What a property forbids: `liars`, whose true lists are in `truth`, meet their aim."""

    property: str
    aim: Aim
    liars: tuple[int, ...]
    truth: Rankings

    def works(self, truthful: Sequence[Bundle], lying: Sequence[Bundle]) -> bool:
        def prefers(agent: int, old: Bundle, new: Bundle) -> bool:
            return Valuation(agent, self.truth[agent]).pays(old, new, 0)

        return self.aim.met(self.liars, (truthful, lying), prefers, 0)


class Referee:
    """Knows the demands and the profiles of one piece of evidence, and refuses foreign profiles."""

    def __init__(
        self, demands: Demands, profiles: Sequence[Rankings], tick: Callable[[], None]
    ) -> None:
        self.demands, self.market, self.tick = demands, demands.market, tick
        self.profiles = list(profiles)
        self.asked = [property_named(name) for name in demands.required]
        self.outcomes = demands.outcomes()
        self.bundles = {each: self.market.read(each)[1] for each in self.outcomes}
        if not profiles or len(set(profiles)) < len(profiles):
            raise GapError("it has no profiles, or one of them twice")
        if any(self.reported(each) != each for each in profiles):
            raise GapError("one of its profiles has a list that is too long to report")

    def label(self, profile: Rankings) -> str:
        if profile not in self.profiles:
            raise GapError(f"it uses {list(map(list, profile))}, which is not among its profiles")
        return f"P{self.profiles.index(profile) + 1}"

    def reported(self, truth: Rankings) -> Rankings:
        return Profile(self.market, truth).reports

    def truths(self, profile: Rankings, liars: Sequence[int] = ()) -> list[Rankings]:
        """The true profiles behind these reports. Unless they are honest, only liars need one."""
        anyone = self.demands.honest or not liars
        found = product(
            *(
                self._completions(agent, report) if anyone or agent in liars else [report]
                for agent, report in enumerate(profile)
            )
        )
        return [t for t in found if not (self.demands.honest and edge_order(self.market, t)[1])]

    def _completions(self, agent: int, report: tuple[int, ...]) -> list[tuple[int, ...]]:
        rest = [x for x in self.market.options(agent) if x not in report]
        lengths = range(len(rest) + 1) if self.market.may_omit(agent) else [len(rest)]
        lists = (report + tail for length in lengths for tail in permutations(rest, length))
        return [each for each in lists if self.market.form(agent, each) == report]

    def broken(
        self, profile: Rankings, given: Outcome | Lottery, among: type = ProfileProperty
    ) -> str | None:
        """The first required property of that class which finds a flaw, if any does."""
        self.tick()
        asked = [x for x in self.asked if isinstance(x, ProfileProperty) and isinstance(x, among)]
        for truth in self.truths(profile) if asked else ():
            situation = Situation.of(Profile(self.market, truth), given, self.demands.agents)
            if name := next((each.name for each in asked if each.flaw(situation)), None):
                return name
        return None

    def lies(self, told: Rankings, instead: Rankings) -> Iterator[Lie]:
        """The forbidden ways to go from one profile, told truthfully, to another."""
        movers = {agent for agent in self.market.agents if told[agent] != instead[agent]}
        for asked in self.asked:
            if isinstance(asked, Truthful | NoJointLie):
                aim = asked.aim if isinstance(asked, NoJointLie) else Aim(gains=True, keeps=False)
                most = (self.demands.coalition or 1) if asked.joint else 1
                for liars in coalitions(self.demands.agents, most) if len(movers) <= most else ():
                    if movers.issubset(liars):
                        yield from (
                            Lie(asked.name, aim, liars, t) for t in self.truths(told, liars)
                        )

    def require_fit(self, rule: Table, profiles: Sequence[Rankings]) -> None:
        """The rule must meet the demands on these profiles."""
        bundles: dict[Rankings, Sequence[Bundle]] = {}
        for profile in profiles:
            given = rule[profile]
            if name := self.broken(profile, given):
                raise GapError(f"a rule on the other profiles is not {name}")
            if isinstance(given, Lottery):
                bundles[profile] = read_lottery(given, self.market)[1]
            else:
                bundles[profile] = self.bundles[given]
        for one, other in combinations(profiles, 2):
            for told, instead in ((one, other), (other, one)):
                for lie in self.lies(told, instead):
                    if lie.works(bundles[told], bundles[instead]):
                        raise GapError(f"a rule on the other profiles is not {lie.property}")
