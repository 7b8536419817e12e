"""The clauses of the scope that a verdict of `synthesize` covers."""

from mechaudit.model.phrases import counted
from mechaudit.properties.registry import property_named
from mechaudit.results.scope import COUNTED, LIARS, ScopeClause, only, side_noun, size_words
from mechaudit.results.synthesis import SynthesisSpec
from mechaudit.synthesis.limits import SynthesisClock, figure, profile_count
from mechaudit.synthesis.space import RuleSpace

# Of up to so many profiles, those that weights induce are counted.
MOST_COUNTED = 5_000


def scope_clauses(demands: SynthesisSpec) -> tuple[ScopeClause, ...]:
    chance = "lottery rules, in expectation" if demands.lottery else "rules without chance"
    clauses = [ScopeClause("market", _market(demands)), _profiles(demands)]
    clauses.append(ScopeClause("rules", f"{chance}, which may choose {_choice(demands)}"))
    if demands.required:
        opponents = "honest opponents" if demands.honest else "any opponents"
        joint = f", in coalitions of at most {demands.coalition}" * bool(demands.coalition)
        clauses.append(ScopeClause("property", f"for {_who(demands)}{joint}, {opponents}"))
        asked = [property_named(name) for name in demands.required]
        for kind, verb in dict.fromkeys(
            (LIARS, "lie") if x.has_liars else (COUNTED, "count") for x in asked
        ):
            clauses.append(
                ScopeClause(kind, "", only(demands.market, demands.agents, demands.labels, verb))
            )
        if any(each.has_liars for each in asked):
            clauses.append(ScopeClause("lies", "a lie is a false ranking"))
    if demands.weights is not None:
        optimum, weights = demands.goal.describe(), demands.weights.describe()
        clauses.append(
            ScopeClause("ratio", f"ratio to the best {optimum}, on all profiles and {weights}")
        )
    return tuple(clause for clause in clauses if clause.text or clause.brief)


def _profiles(demands: SynthesisSpec) -> ScopeClause:
    """With honest opponents the rule answers every profile, but is judged only on some."""
    total = profile_count(demands.market)
    if not (demands.honest and demands.required):
        domain, both = demands.market.domain, demands.market.reporters != demands.market.left
        if domain is None:
            return ScopeClause("profiles", f"all {figure(total)} profiles of strict lists")
        lists = domain.describe() + " for applicants and strict lists for institutions" * both
        text = f"all {figure(total)} profiles of {lists}"
        return ScopeClause("profiles", text, f"domain {domain.name}")
    which = "profiles"
    if total <= MOST_COUNTED:
        space = RuleSpace(demands, SynthesisClock())
        which = counted(sum(any(space.truths(each)) for each in space.profiles()), "profile")
    induced = f"the {which} that distinct symmetric weights induce"
    return ScopeClause("profiles", f"{induced}, out of {figure(total)}", f"only {induced}")


def _market(demands: SynthesisSpec) -> str:
    market = demands.market
    words = [market.problem, *size_words(market)]
    return ", ".join([*words, *market.describe()])


def _choice(demands: SynthesisSpec) -> str:
    if demands.size is not None or demands.kind.cyclic:
        return f"any {demands.kind.describe_size(demands.market, demands.sizes()[0])}"
    return "any number of pairs" if demands.kind.paired else "an outcome of any size"


def _who(demands: SynthesisSpec) -> str:
    market = demands.market
    if demands.agents in (market.agents, market.left, market.right):
        return f"every {side_noun(market, demands.agents) or 'agent on both sides'}"
    return ", ".join(demands.labels[agent] for agent in demands.agents)
