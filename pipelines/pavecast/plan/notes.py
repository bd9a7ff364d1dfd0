"""What a plan assumed or left out, so that nothing is dropped in silence."""

from collections.abc import Iterable
from dataclasses import dataclass, field

MOST_NAMED = 5


@dataclass
class Notes:
    rows: list[dict[str, str]] = field(default_factory=list)

    def warn(self, topic: str, message: str) -> None:
        self.rows.append({"severity": "warning", "topic": topic, "message": message})

    def inform(self, topic: str, message: str) -> None:
        self.rows.append({"severity": "info", "topic": topic, "message": message})


def named(section_ids: Iterable[object]) -> str:
    """As in `7 sections (A, B, C, D, E and 2 more)`."""
    ids = list(dict.fromkeys(map(str, section_ids)))
    more = f" and {len(ids) - MOST_NAMED:,} more" if len(ids) > MOST_NAMED else ""
    return f"{len(ids):,} section{'s' * (len(ids) != 1)} ({', '.join(ids[:MOST_NAMED])}{more})"


def amount(money: float) -> str:
    return f"{money:,.0f}" if abs(money) >= 100 else f"{money:.3g}"
