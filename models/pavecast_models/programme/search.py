"""Find the least budget that is enough, from as few plans as will do."""

from collections.abc import Callable, Iterable

CLOSE, MOST_TRIES = 0.01, 12


def least_budget(
    shortfall: Callable[[float], float], tried: Iterable[float], most: float
) -> float | None:
    """To within `CLOSE`, by false position (the Illinois method). None if `most` is not enough.

    A budget is enough where its `shortfall` is at most 0, which has been checked of the answer.
    `tried` are those whose shortfalls cost nothing more to know.
    """
    low, high = 0.0, None
    for budget in sorted({0.0, most, *tried}):
        if shortfall(budget) <= 0:
            high = budget
            break
        low = budget
    if not high:
        return high

    above, below, was_enough = shortfall(low), shortfall(high), None
    for _ in range(MOST_TRIES):
        margin = CLOSE * high / 2
        if high - low <= 2 * margin:
            break

        guess = low + (high - low) * above / (above - below)
        guess = float(f"{min(max(guess, low + margin), high - margin):.4g}")
        found = shortfall(guess)
        if found <= 0:
            high, below, above = guess, found, above / (2 if was_enough is True else 1)
        else:
            low, above, below = guess, found, below / (2 if was_enough is False else 1)
        was_enough = bool(found <= 0)
    return high
