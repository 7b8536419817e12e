"""The first-choice graph, whose cycles are the undominated edges of every greedy rule."""

from collections.abc import Callable, Iterable, Iterator


class FirstChoices:
    """Each agent in `free` points to `favourite(agent, free)`.

    An agent is asked when a walk reaches it, and again only once its choice has left `free`.
    """

    def __init__(
        self, free: Iterable[int], favourite: Callable[[int, set[int]], int | None]
    ) -> None:
        self.free = set(free)
        self._favourite = favourite
        self._arrows: dict[int, int | None] = {}

    def cycle_from(self, start: int) -> list[int]:
        """Follow first choices until an agent repeats, and give the cycle from that agent on.

        Its first two agents are an undominated edge. An agent who wants nobody free leaves, and
        the walk steps back; the cycle is empty if `start` itself leaves.
        """
        path, seen = [start], {start}
        while path:
            agent = path[-1]
            choice = self._arrows.get(agent)
            if choice not in self.free:
                choice = self._arrows[agent] = self._favourite(agent, self.free)
            if choice is None:
                self.free.remove(path.pop())
            elif choice in seen:
                return path[path.index(choice) :]
            else:
                path.append(choice)
                seen.add(choice)
        return []

    def cycles(self, priority: Iterable[int]) -> Iterator[list[int]]:
        """The cycle reached from the first free agent, again and again as the caller serves it."""
        for start in priority:
            while start in self.free and (cycle := self.cycle_from(start)):
                yield cycle

    def ask_again(self, agent: int) -> None:
        """Drop the agent's arrow, because its options changed."""
        self._arrows.pop(agent, None)
