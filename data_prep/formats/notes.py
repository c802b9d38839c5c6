"""What the user should know about how a file was understood."""

from __future__ import annotations

from collections.abc import Callable, Iterator


class Notes:
    """Some come up only as the samples are read. Each is said once, however often that is."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._listeners: list[Callable[[str], None]] = []

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts.values())

    def add(self, text: str, kind: str = "") -> None:
        """Of the notes of one `kind`, only the first is kept."""
        if (kind or text) not in self._texts:
            self._texts[kind or text] = text
            for listener in self._listeners:
                listener(text)

    def send_to(self, listener: Callable[[str], None]) -> None:
        """Pass on the notes so far, and later ones as they come."""
        for text in self:
            listener(text)
        self._listeners.append(listener)
