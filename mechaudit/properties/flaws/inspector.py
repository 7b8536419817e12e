"""Running a rule on one profile, and looking for a flaw in what it gives."""

from collections.abc import Callable, Sequence

from mechaudit.explore.draws import simplest
from mechaudit.explore.probabilities import coin_paths, whole_lottery
from mechaudit.explore.trials import CoinRecord, bundles_of
from mechaudit.inputs.instance import Instance
from mechaudit.model.lottery import Bundle, Lottery
from mechaudit.model.market import Outcome
from mechaudit.model.profile import Profile, Rankings
from mechaudit.properties.flaws.situation import Holdings, Situation, Ties, known_tastes
from mechaudit.results.violation import Flaw, Violation
from mechaudit.usercode.guard import CoinSequence, CoinSource, Guard, PreferenceSource

NO_FLAW = Flaw((), "")
# The outcome is None where the bundles are averaged over the coins.
Trial = tuple[Outcome | Lottery | None, tuple[Bundle, ...]]


def trial(
    guard: Guard, prefs: PreferenceSource, coins: CoinSource | None, most: int | None = None
) -> Trial:
    if coins is None:
        return None, bundles_of(guard, prefs, None, most)
    return guard.explore(prefs, coins)


def ties_of(instance: Instance | None, agents: Sequence[int]) -> Ties:
    """The instance's lists that have ties, among those of `agents`."""
    if instance is None:
        return {}
    return {agent: instance.tiered(agent) for agent in agents if instance.has_ties([agent])}


class Inspector:
    """Looks for one kind of flaw under one rule, by the reporters' `ties` and a given side's."""

    def __init__(
        self,
        guard: Guard,
        flaw: Callable[[Situation], Flaw | None],
        agents: Sequence[int],
        ties: Ties,
    ) -> None:
        self.guard, self.agents = guard, dict.fromkeys(agents)
        self._flaw, self._own_ties = flaw, ties
        given = guard.rule.given
        self.ties = {**ties, **(dict(zip(given.agents, given.lists, strict=True)) if given else {})}

    def find(self, profile: Profile, result: Trial, coins: CoinSequence | None) -> Flaw | None:
        guard, rule, (outcome, bundles) = self.guard, self.guard.rule, result
        seen = profile
        if rule.given is not None:
            drawn = coins.coins() if coins else None
            seen = Profile(rule.market, rule.seen(profile.rankings, drawn))

        def lottery() -> Lottery:
            if isinstance(outcome, Lottery):
                return outcome
            return whole_lottery(coin_paths(guard, profile))

        holdings = Holdings(rule.market, bundles, guard.tolerance)
        source = outcome if isinstance(outcome, tuple) else lottery
        tastes = known_tastes(seen, self.ties)
        return self._flaw(Situation(holdings, tastes, self.agents, rule.labels, source, seen))

    def run(
        self, profile: Profile, coins: CoinSequence | None, most: int | None = None
    ) -> Flaw | None:
        return self.find(profile, trial(self.guard, profile, coins, most), coins)

    def rerun(self, rankings: Rankings, coins: CoinSequence | None) -> Violation:
        """One concrete run, or all of them in expectation, with its flaw or else `NO_FLAW`."""
        guard, profile = self.guard, Profile(self.guard.rule.market, rankings)
        record = CoinRecord(coins or CoinSequence())
        if coins is None:
            paths = list(coin_paths(guard, profile))
            outcome = paths[0][1][0] if len(paths) == 1 else whole_lottery(paths)
            flaw = self.run(profile, None)
        else:
            outcome, bundles = guard.run(profile, record)
            guard.recheck(profile, coins, (outcome, bundles))
            flaw = self.find(profile, (outcome, bundles), coins)
        numbers = tuple(map(simplest, record.intervals))
        seed, ties = record.seed if guard.seed_used else None, tuple(self._own_ties.items())
        return Violation(rankings, numbers, outcome, flaw or NO_FLAW, seed, ties)
