"""Every model asks the same few questions of the same files. Answer each once."""

from collections.abc import Callable, Hashable
from copy import copy
from functools import wraps
from typing import Any, TypeVar, cast

from pavecast.base.warehouse import Warehouse

F = TypeVar("F", bound=Callable[..., Any])


def remembered(*tables: str, most: int = 500) -> Callable[[F], F]:
    """For a function of a warehouse that reads only these tables, and has hashable arguments.

    Only answers from files are kept: a table in memory can change without a sign.
    """

    def decorate(function: F) -> F:
        answers: dict[Hashable, Any] = {}

        @wraps(function)
        def answer(db: Warehouse, *arguments: Hashable, **named: Hashable) -> Any:
            stamps = tuple(map(db.stamp, tables))
            if None in stamps:
                return function(db, *arguments, **named)

            key = (stamps, arguments, tuple(named.items()))
            found = answers.pop(key) if key in answers else function(db, *arguments, **named)
            answers[key] = found
            if len(answers) > most:
                del answers[next(iter(answers))]
            return copy(found)

        return cast(F, answer)

    return decorate
