"""What theory says about one generator."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Condition:
    """One requirement for the longest period."""

    text: str
    holds: bool | None  # None if it could not be decided


@dataclass(frozen=True)
class Figure:
    """The spectral test in one dimension: tuples lie on parallel planes 1/nu apart."""

    dimension: int
    nu_squared: int
    vector: tuple[int, ...]  # a shortest one, at right angles to the planes
    merit: float | None  # nu over the most that any lattice this dense has; None if every tuple occurs
    planes: int  # at most this many of them hold all the tuples


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """Whatever is None is not known."""

    recurrence: str | None = None
    period: int | None = None  # of the state, in outputs
    start: str | None = None  # the state that the period holds for, if that matters
    tail: int = 0  # steps before the cycle is reached
    full_period: bool | None = None  # the cycle holds every state, or all but a fixed zero
    maximal_period: bool | None = None  # no generator of this form and modulus has a longer one
    conditions: tuple[Condition, ...] = ()
    equivalent: dict[str, int | tuple[int, ...]] | None = None  # the single recurrence behind it
    spectrum: tuple[Figure, ...] = ()
    quarter_spectrum: tuple[Figure, ...] = ()  # mod m/4, for c = 0 and m a power of two
    state_bits: int | None = None  # of a GF(2)-linear generator
    primitive: bool | None = None
    equidistribution: tuple[int, ...] = ()  # k(v) for v = 1, 2, ... leading bits
    notes: tuple[str, ...] = ()

    @property
    def dimension_bounds(self) -> list[int]:
        """The most that each k(v) could be."""
        return [(self.state_bits or 0) // v for v in range(1, len(self.equidistribution) + 1)]

    @property
    def total_defect(self) -> int:
        return sum(self.dimension_bounds) - sum(self.equidistribution)


def spelled(n: int) -> str:
    """A number as it is best read: 2^31 - 1 rather than 2147483647."""
    for offset, suffix in ((0, ""), (1, " - 1")):
        if n > 2**16 and (n + offset).bit_count() == 1:
            return f"2^{(n + offset).bit_length() - 1}{suffix}"
    return str(n)
