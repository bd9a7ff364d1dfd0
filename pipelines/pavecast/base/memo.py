"""Every model asks the same few questions of the same files. Answer each once."""

from collections.abc import Callable, Hashable
from copy import copy
from functools import wraps
from typing import Any, TypeVar, cast

from pavecast.base.warehouse import Warehouse

F = TypeVar("F", bound=Callable[..., Any])


def remembered(
    *tables: str, most: int = 500, size: Callable[[Any], int] = lambda answer: 1
) -> Callable[[F], F]:
    """For a function that reads only these tables of its warehouses; other arguments must hash.

    Only answers from files are kept: a table in memory can change without a sign. The latest
    answer always stays, and older ones while all their sizes add up to no more than `most`.
    """

    def decorate(function: F) -> F:
        answers: dict[Hashable, Any] = {}

        @wraps(function)
        def answer(*arguments: Hashable, **named: Hashable) -> Any:
            warehouses = [each for each in arguments if isinstance(each, Warehouse)]
            stamps = tuple(db.stamp(table) for db in warehouses for table in tables)
            if not stamps or None in stamps:
                return function(*arguments, **named)

            others = tuple(each for each in arguments if not isinstance(each, Warehouse))
            key = (stamps, others, tuple(named.items()))
            found = answers.pop(key) if key in answers else function(*arguments, **named)
            answers[key] = found
            while len(answers) > 1 and sum(map(size, answers.values())) > most:
                del answers[next(iter(answers))]
            return copy(found)

        return cast(F, answer)

    return decorate
