"""The frame of checks that solve for a structure in the stream's first words."""

from abc import ABC, abstractmethod

import numpy as np

from mcvalidate.core.block import Block
from mcvalidate.core.protocols import Words
from mcvalidate.core.result import Evidence


class FirstWords(ABC):
    """Keeps the first `length` words, and measures them again only when there are more."""

    solves = True  # its work comes when it is judged, so that gets a thread

    def __init__(self, length: int) -> None:
        self._words = np.empty(length, np.uint64)
        self._length, self._filled = length, 0
        self._evidence: Evidence | None = None

    @property
    def finished(self) -> bool:
        return self._filled == self._length

    def update(self, block: Block) -> None:
        taken = self._take(block)[: self._length - self._filled]
        if len(taken):
            self._words[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            self._evidence = None

    def results(self) -> list[Evidence]:
        self._evidence = self._evidence or self._measure(self._words[: self._filled])
        if self.finished:
            self._words = np.empty(0, np.uint64)  # a long run has better uses for the memory
        return [self._evidence]

    def _take(self, block: Block) -> Words:
        return block.words

    @abstractmethod
    def _measure(self, words: Words) -> Evidence: ...
