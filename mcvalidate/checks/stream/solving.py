"""The frame of checks that solve for a structure in the stream's first words."""

from abc import ABC, abstractmethod

import numpy as np

from mcvalidate.core.block import Block
from mcvalidate.core.protocols import Words
from mcvalidate.core.result import Evidence


class FirstWords(ABC):
    """Keeps the first `length` words, and measures them again only when there are more."""

    def __init__(self, length: int) -> None:
        self._words = np.empty(length, np.uint64)
        self._filled = 0
        self._evidence: Evidence | None = None

    @property
    def finished(self) -> bool:
        return self._filled == len(self._words)

    def update(self, block: Block) -> None:
        taken = self._take(block)[: len(self._words) - self._filled]
        if len(taken):
            self._words[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            self._evidence = None

    def results(self) -> list[Evidence]:
        self._evidence = self._evidence or self._measure(self._words[: self._filled])
        return [self._evidence]

    def _take(self, block: Block) -> Words:
        return block.words

    @abstractmethod
    def _measure(self, words: Words) -> Evidence: ...
