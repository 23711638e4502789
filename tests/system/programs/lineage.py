"""What a communicator has from the steps that made it, as far as that decides which steps are legal on it."""
from __future__ import annotations

from dataclasses import dataclass, replace

from job import COPIERS, Step


@dataclass(frozen=True)
class Lineage:
    in_session: bool = False
    dims: int = 0  # of its Cartesian topology
    attribute: str = ""  # on what its attribute acts

    def after(self, maker: Step) -> Lineage:
        """That of the communicator which the step makes from this one."""
        if maker.verb in COPIERS:
            return replace(self, attribute="") if self.attribute == "delete" else self
        kept = sum(maker.keep >> dim & 1 for dim in range(self.dims))
        return Lineage(self.in_session, {"cart": maker.dims, "cart_sub": kept}.get(maker.verb, 0))


def first_lineages() -> dict[str, Lineage]:
    return {"world": Lineage(), "self": Lineage(), "session": Lineage(in_session=True)}
