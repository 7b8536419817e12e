"""The classes of agents that nothing in a run has told apart so far."""

from mechaudit.model.exact import mask_of, members
from mechaudit.properties.symmetric.declaration import Groups


class Classes:
    """The agents in a row, each class side by side. A class splits within its own stretch.

    A place in the row does not depend on names: two runs that are each other renamed have the same
    story in places. A class goes by its first place. Element `size` stands for staying unmatched.

    Attributes:
        at: each class as a bit mask, by its place.
        shared: the same for the classes of two or more.

    >>> classes = Classes([(0, 1, 2)], size=3)
    >>> classes.single_out(2), classes.row(), classes.within(0b011)
    (0, [2, 0, 1], [1])
    """

    def __init__(self, groups: Groups, size: int) -> None:
        self.at: dict[int, int] = {}
        self.shared: dict[int, int] = {}
        self._places: dict[int, int] = {}
        self._alone, self._size = 0, size
        for group in groups:
            self._put(group[0], mask_of(group))
        for element in members((2 << size) - 1 - sum(self.at.values())):
            self._put(element, 1 << element)

    def _put(self, place: int, mask: int) -> None:
        self.at[place] = mask
        if mask & mask - 1:
            self.shared[place] = mask
        else:
            self.shared.pop(place, None)
            self._places[mask.bit_length() - 1] = place
            self._alone |= mask

    def split(self, some: int) -> tuple[int, int] | None:
        """Tell `some` from the rest. Gives two agents whom that parts, if it parts any."""
        parted = None
        for place, mask in list(self.shared.items()):
            inside, outside = mask & some, mask & ~some
            if inside and outside:
                self._put(place, inside)
                self._put(place + inside.bit_count(), outside)
                parted = next(members(inside)), next(members(outside))
        return parted

    def single_out(self, agent: int) -> int:
        """Give the agent a class of its own, and say where."""
        self.split(1 << agent)
        return self._places[agent]

    def within(self, some: int) -> list[int]:
        """The places of the classes that meet `some`."""
        places = [place for place, mask in self.shared.items() if mask & some]
        if alone := some & self._alone:
            places += map(self._places.__getitem__, members(alone))
        return sorted(places)

    def tally(self, some: int) -> tuple[tuple[int, int], ...]:
        """How many of `some` are in each class: all that is left of a set without its names."""
        return tuple([(place, (self.at[place] & some).bit_count()) for place in self.within(some)])

    def row(self) -> list[int]:
        """The agent in each place."""
        return [x for place in sorted(self.at) for x in members(self.at[place])][: self._size]
