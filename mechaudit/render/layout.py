"""Which agents a picture shows, and where: in the same place in both runs, as far as can be."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, groupby

from mechaudit.model.lottery import Lottery
from mechaudit.render.labels import BOLD, text_width
from mechaudit.render.scene import NAME_SIZE, Run, Stage
from mechaudit.render.shapes import Point

MOST_IN_RING, MOST_IN_COLUMN = 24, 17
# A larger market is cut down to what the lie changes, within these limits.
_FEWEST, _MOST_OF_MANY = 10, 16
_WIDEST_INSIDE = 29


@dataclass(frozen=True)
class Layout:
    """Positions around (0, 0).

    Attributes:
        inside: whether the names fit in their nodes.
        shift: how far right of the middle (0, 0) goes, so that the names on both sides fit.
    """

    spots: dict[int, Point]
    radius: float
    inside: bool
    width: float
    height: float
    shift: float


def shown_agents(scene: Stage) -> list[int]:
    """Everyone; or, of too many, the liar and those whom the change reaches first."""
    market = scene.market
    most = MOST_IN_COLUMN if market.bipartite else MOST_IN_RING
    if max(market.n, market.m) <= most:
        return list(market.agents)
    most = _MOST_OF_MANY
    near = _spread(scene, 4 * most)
    wanted = dict.fromkeys(chain(near, sorted(scene.affected)))
    if scene.liar is None:
        wanted |= dict.fromkeys(x for agent in near for x in _partners(scene, agent)[:2])
    for agent in chain(_partners(scene, scene.focus), market.agents):
        if len(wanted) >= _FEWEST:
            break
        wanted[agent] = None
        if market.bipartite or market.kind.paired:
            wanted |= dict.fromkeys(_partners(scene, agent)[:1])
    sides = [[a for a in wanted if a < market.n], [a for a in wanted if a >= market.n]]
    return sorted(sides[0][:most] + sides[1][:most])


def _partners(scene: Stage, agent: int) -> list[int]:
    return list(dict.fromkeys(other for run in scene.runs for other in run.held(agent)))


def _spread(scene: Stage, most: int) -> list[int]:
    """Breadth first along the edges that change."""
    reached, queue = {scene.focus: None}, deque([scene.focus])
    while queue and len(reached) < most:
        agent = queue.popleft()
        before, after = scene.runs[0].held(agent), scene.runs[-1].held(agent)
        lost = [x for x in before if before[x] > after.get(x, 0)]
        won = [x for x in after if after[x] > before.get(x, 0)]
        changed = [x for _, x in sorted(chain(enumerate(lost), enumerate(won)))]
        for other in (*changed, *scene.pointed):
            if other not in reached:
                reached[other] = None
                queue.append(other)
    return list(reached)


def lay_out(scene: Stage, agents: Sequence[int], run: Run) -> Layout:
    widest = max(text_width(scene.labels[agent], NAME_SIZE) for agent in agents)
    inside = widest <= _WIDEST_INSIDE
    radius = max(17 if len(agents) <= 10 else 15, widest / 2 + 4.5) if inside else 6.5
    if scene.market.bipartite:
        spots = _columns(scene, agents, 2 * radius + (8 if inside else 14))
    elif inside:
        spots = _circle(_ring_order(scene, agents, run), 2 * radius + 19)
    else:
        spots = _oval(_ring_order(scene, agents, run))
    reach = {a: abs(x) + radius + _beside(scene, a, inside) for a, (x, _) in spots.items()}
    left = max((reach[a] for a, (x, _) in spots.items() if x <= 0), default=0)
    right = max((reach[a] for a, (x, _) in spots.items() if x > 0), default=0)
    height = 2 * (max(abs(y) for _, y in spots.values()) + radius + 24)
    if inside:
        left = right = max(left, right)
    return Layout(spots, radius, inside, left + right, height, (left - right) / 2)


def _beside(scene: Stage, agent: int, inside: bool) -> float:
    """The room for what is written next to a node."""
    seats = scene.market.capacity(agent)
    name = 36 if inside else 14 + max(22, BOLD * text_width(scene.labels[agent], NAME_SIZE))
    return name + (0 if seats == 1 else text_width(f" ×{seats}", NAME_SIZE))


def _ring_order(scene: Stage, agents: Sequence[int], run: Run) -> list[int]:
    """An order around the ring in which few edges cross, starting at the liar."""
    kind, truthful, lying = scene.market.kind, scene.runs[0], scene.runs[-1]
    if isinstance(truthful.outcome, Lottery) or isinstance(lying.outcome, Lottery):
        order = list(agents)
    elif kind.cyclic:
        order = [agent for agent in truthful.outcome if agent in agents]
    elif kind.paired:
        order = _alternating(scene, agents)
    elif kind.outline and kind.flat:
        arcs = [(True, False), (True, True), (False, True), (False, False)]
        before, after = set(truthful.outcome), set(lying.outcome)
        order = sorted(agents, key=lambda agent: arcs.index((agent in before, agent in after)))
    elif kind.outline:
        return _by_cluster(scene, agents, run)
    else:
        order = list(agents)
    start = order.index(scene.focus)
    return order[start:] + order[:start]


def _alternating(scene: Stage, agents: Sequence[int]) -> list[int]:
    """Two matchings make paths and cycles. Each is laid along the ring, the liar's first."""
    near = {a: [x for x in _partners(scene, a) if x in agents] for a in agents}
    order: list[int] = []
    for agent in (scene.focus, *agents):
        if agent in order:
            continue
        path = [agent]
        for _ in range(2):
            while ahead := [x for x in near[path[-1]] if x not in path]:
                path.append(ahead[0])
            path.reverse()
        order += path
    return order


def _by_cluster(scene: Stage, agents: Sequence[int], run: Run) -> list[int]:
    """Each cluster is an arc. Agents move between the runs only if that cannot be had otherwise."""

    def cluster(of: Run, agent: int) -> int:
        members = {agent, *of.held(agent)}
        return -1 if scene.focus in members else min(members)

    before, after = (
        {a: cluster(each, a) for a in agents} for each in (scene.runs[0], scene.runs[-1])
    )
    order: list[int] = []
    for turn, (_, members) in enumerate(
        groupby(sorted(agents, key=before.__getitem__), before.get)
    ):
        order += sorted(members, key=after.__getitem__, reverse=turn % 2 == 0)
    borders = sum(after[a] != after[b] for a, b in zip(order, order[1:] + order[:1], strict=True))
    if run is not scene.runs[0] and borders > len(set(after.values())):
        order.sort(key=after.__getitem__)
    return order


def _circle(order: Sequence[int], spacing: float) -> dict[int, Point]:
    count = len(order)
    radius = max(84, spacing * count / math.tau)
    angles = (math.tau * (place - 0.5) / count for place in range(count))
    points = ((radius * math.sin(angle), -radius * math.cos(angle)) for angle in angles)
    return dict(zip(order, points, strict=True))


def _oval(order: Sequence[int]) -> dict[int, Point]:
    """Two arcs with even steps in height, so that names beside them never collide."""
    rows = (len(order) + 1) // 2
    step = max(34, 150 / max(rows, 2))
    half_width = 56 + 6 * rows
    spots = {}
    for place, agent in enumerate([*order[1:], order[0]]):
        right = place < rows
        count, row = (rows, place) if right else (len(order) - rows, len(order) - 1 - place)
        y = (row - (count - 1) / 2) * step
        x = half_width * math.sqrt(1 - (y / (rows * step / 2)) ** 2)
        spots[agent] = (x if right else -x, y)
    return spots


def _columns(scene: Stage, agents: Sequence[int], step: float) -> dict[int, Point]:
    """In a long picture, the shorter side keeps its order and the other follows its partners."""
    n, truthful = scene.market.n, scene.runs[0]
    sides = [[a for a in agents if a < n], [a for a in agents if a >= n]]
    rows = max(map(len, sides))
    if rows > 5 and not scene.lottery:
        fixed, free = sorted(sides, key=len)
        free.sort(key=lambda a: min(set(truthful.held(a)) & set(fixed), default=math.inf))
    height = max(step, 56 if rows <= 3 else 44 if rows <= 5 else 0) * rows
    reach = 62 if rows <= 5 and not scene.lottery else 80
    return {
        agent: (x, height * ((row + 0.5) / len(side) - 0.5))
        for x, side in zip((-reach, reach), sides, strict=True)
        for row, agent in enumerate(side)
    }
