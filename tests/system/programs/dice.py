"""The random choices that all parts of the generator make."""
from __future__ import annotations

from random import Random
from typing import Iterable, TypeVar

T = TypeVar("T")


class Dice(Random):
    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def some(self, items: Iterable[T]) -> list[T]:
        """At least one of them, in their order."""
        pool = list(items)
        return [pool[i] for i in sorted(self.sample(range(len(pool)), self.randint(1, len(pool))))]

    def scale(self, least: int, most: int) -> int:
        """Each order of magnitude is as likely as the next."""
        return int(least * ((most + 1) / least) ** self.random())
