"""Which kinds of message have been sent one straight after another."""

from collections.abc import Iterable, Sequence

_NOTE_MOVES = {"repeat": "note-on", "drums": "note-on", "stray-off": "note-off"}


class Coverage:
    """Of ordered pairs and triples, on any channels."""

    def __init__(self, moves: Iterable[str], parameters: Sequence[str]) -> None:
        """`parameters` are the kinds of move that set an RPN or an NRPN."""
        # The kind of message that each kind of move begins with.
        self.openings = {move: _NOTE_MOVES.get(move, move) for move in moves}
        self.openings |= dict.fromkeys(parameters, "selection")
        self.kinds = {*self.openings.values(), *["data-entry"] * bool(parameters)}
        self._seen: dict[int, set[tuple[str, ...]]] = {2: set(), 3: set()}

    def news_in(self, sent: Sequence[str]) -> int:
        """How many of the pair and the triple that end this are new."""
        return sum(len(sent) >= n and tuple(sent[-n:]) not in seen for n, seen in self._seen.items())

    def add(self, sent: Sequence[str]) -> None:
        """Anything that is not one of the kinds parts its neighbours."""
        for length, seen in self._seen.items():
            runs = zip(*(sent[start:] for start in range(length)), strict=False)
            seen.update(filter(self.kinds.issuperset, runs))

    def share(self, length: int) -> float:
        return len(self._seen[length]) / int(len(self.kinds) ** length)
