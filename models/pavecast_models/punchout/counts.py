"""Surveyed punchout counts, arranged as the grouped life test of equation 11."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class GroupedCounts:
    """A row for each section, and a column for each survey.

    A shorter history is padded with copies of its last survey, which add nothing to a likelihood.
    A section with no survey stands at no traffic and no punchouts.
    """

    traffic: np.ndarray
    counts: np.ndarray  # the running maximum, since a punchout that is repaired still happened
    surveyed: np.ndarray  # False on the padding
    recorded: np.ndarray  # the counts as surveyed
    panels: np.ndarray  # at least one more than the section's last count
    inputs: np.ndarray | None = None  # a column for each covariate, 0 on the average section

    @classmethod
    def of(
        cls, section: ArrayLike, traffic: ArrayLike, counts: ArrayLike, panels: ArrayLike
    ) -> Self:
        """From surveys in order of section and date. `section` points into `panels`."""
        section = np.asarray(section, dtype=int)
        panels = np.asarray(panels, dtype=float)
        position = pd.Series(section).groupby(section).cumcount().to_numpy()
        size = (len(panels), int(position.max(initial=0)) + 1)

        loads, recorded, surveyed = np.zeros(size), np.zeros(size), np.zeros(size, dtype=bool)
        loads[section, position] = traffic
        recorded[section, position] = np.round(np.asarray(counts, dtype=float))
        surveyed[section, position] = True

        loads = np.maximum.accumulate(loads, axis=1)
        running = np.maximum.accumulate(recorded, axis=1)

        # Punchouts found with no new traffic go to the interval that ended at that traffic.
        for column in range(size[1] - 2, -1, -1):
            tied = loads[:, column] == loads[:, column + 1]
            running[tied, column] = running[tied, column + 1]

        return cls(loads, running, surveyed, recorded, np.maximum(panels, running[:, -1] + 1))

    def __len__(self) -> int:
        return len(self.panels)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(
            self.traffic[rows],
            self.counts[rows],
            self.surveyed[rows],
            self.recorded[rows],
            self.panels[rows],
            None if self.inputs is None else self.inputs[rows],
        )

    @property
    def falls(self) -> np.ndarray:
        """How often each section's recorded count fell."""
        return ((np.diff(self.recorded, axis=1) < 0) & self.surveyed[:, 1:]).sum(axis=1)

    @property
    def previous_traffic(self) -> np.ndarray:
        return np.column_stack([np.zeros(len(self)), self.traffic[:, :-1]])

    @property
    def new(self) -> np.ndarray:
        """The punchouts that appeared in each interval, the paper's n_j."""
        return np.diff(self.counts, axis=1, prepend=0)

    @property
    def sound(self) -> np.ndarray:
        """The panels left at the last survey, the paper's n_l."""
        return self.panels - self.counts[:, -1]
