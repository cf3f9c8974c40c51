"""The answer of a method that does not take a block on. The log gives its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Declined:
    reason: str

    def __bool__(self) -> bool:
        return False


class Unsuited(Exception):
    """A rival gives a block up after a closer look. The message is its reason."""


SWITCHED_OFF = Declined("it is switched off")
NO_MEMORY = Declined("there is too little memory")
NO_LISTS = Declined("it keeps only one optimum, so it cannot make a list")
NO_MODEL = Declined("the block has no constraints, stated or recovered")
NOT_PLAIN = Declined("it needs a block with couplings and without constraints, and writes no certificate")
