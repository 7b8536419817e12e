"""What all results share: the envelope of their documents, saving, and showing themselves."""

import os
from collections.abc import Callable
from typing import Any, ClassVar, Protocol

from mechaudit.model.version import FORMAT


class Renderer(Protocol):
    """Each method gives None for a kind that has no such form."""

    def text_of(self, shown: "Displayed", form: str, *arguments: Any) -> str | None: ...

    def fragment_of(self, shown: "Displayed") -> str | None: ...


class Displayed:
    """Something that shows itself in a terminal and in a notebook.

    Attributes:
        kind: its name in the registries of `results.loading` and `render.views`.
        renderer: `render` lies above this package, so the top package sets this to its loader.
    """

    kind: ClassVar[str]
    renderer: ClassVar[Callable[[], Renderer]]

    def __str__(self) -> str:
        return self._told("tell")

    def _told(self, form: str, *arguments: Any) -> str:
        """What the function `form` in the kind's text module makes of it."""
        return Displayed.renderer().text_of(self, form, *arguments) or repr(self)

    def _repr_html_(self) -> str | None:
        return Displayed.renderer().fragment_of(self)


class Result(Displayed):
    """What a command gives."""

    @property
    def exit_code(self) -> int:
        return 0

    def to_json(self) -> Any:
        """What `--json` prints and `--save` writes."""
        raise NotImplementedError

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_json()` to a file."""
        from mechaudit.inputs.files import write_json

        write_json(path, self.to_json())


def envelope(kind: str) -> dict[str, Any]:
    """The entries that every document starts with."""
    return {"format": FORMAT, "kind": kind}
