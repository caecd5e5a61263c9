"""Choose the theory that fits a generator's structure."""

from mcvalidate.core import structure
from mcvalidate.theory import binary, congruential
from mcvalidate.theory.factoring import TooHard
from mcvalidate.theory.inspection import Inspection

_NO_THEORY = (
    "Theory gives no period here: this generator describes no congruential, linear or counting "
    "recurrence. `mcvalidate certify` looks for a cycle in its output."
)


def analyse(described: object) -> Inspection:
    """What follows from the value of a generator's `structure()`. Anything else has no theory."""
    try:
        match described:
            case structure.Congruential():
                return congruential.inspect_congruential(described)
            case structure.MultipleRecursive():
                return congruential.inspect_recursive(described)
            case structure.Combined():
                return congruential.inspect_combined(described)
            case structure.MultiplyWithCarry():
                return congruential.inspect_carry(described)
            case structure.BinaryLinear():
                return binary.inspect_linear(described)
            case structure.LaggedSum():
                return binary.inspect_lagged(described)
            case structure.Counter():
                return _inspect_counter(described)
    except TooHard as obstacle:
        return Inspection(notes=(f"The period is not known: {obstacle}.",))
    return Inspection(notes=(_NO_THEORY,))


def _inspect_counter(counter: structure.Counter) -> Inspection:
    cut = f", cut into {counter.outputs} outputs" if counter.outputs > 1 else ""
    return Inspection(
        recurrence=f"a bijection of a {counter.bits}-bit counter{cut}",
        period=counter.outputs << counter.bits,
        full_period=True,
        maximal_period=True,
    )
