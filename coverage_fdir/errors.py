"""What the package raises, and the warnings that results carry."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class BadKeyError(InputError):
    """Bad input in the key or the argument at `path`, which is relative to whatever is being checked."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class UnstableError(InputError):
    """The system has no bounded reachable set."""


class SolverError(RuntimeError):
    """A numerical result failed its own check and was withheld."""


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result.

    Args:
        code: A stable name, for programs.
        message: The cause and the remedy, for people.
    """

    code: str
    message: str


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the list of them."""
    known = list(choices)
    by_fold = {choice.casefold(): choice for choice in known}
    if nearest := get_close_matches(word.casefold(), by_fold, n=1):
        return f"Did you mean {by_fold[nearest[0]]!r}?"
    return f"Choose from: {', '.join(known)}." if known else "Remove it."


@contextmanager
def at(*path: str | int) -> Iterator[None]:
    """Blame bad input within the block on the key at `path`."""
    try:
        yield
    except InputError as error:
        raise BadKeyError(str(error), *path, *getattr(error, "path", ())) from None


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put `subject` before the message of any bad input within the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
