"""How well unrecorded and misdated work is found: against the simulators' truth, and against
Minnesota's surface rating, which is kept from the inference."""

from dataclasses import dataclass

from benchmarks.projects import derived_tables
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles.build import OUTPUTS, build_cycles
from pavecast.history.validation import ValidationSettings
from pavecast.simulate.networks import draw_network
from pavecast.simulate.settings import Kind, SimulationSettings

KINDS: tuple[Kind, ...] = ("ltpp", "wsdot", "mto")

# A match is a true start between the two surveys. Some layouts give a survey only its year.
_MATCHES = """
    WITH lost AS (FROM truth WHERE unrecorded AND surveys_before > 0),
    found AS (FROM cycles WHERE start_reason = 'inferred')
    SELECT
        (SELECT count(*) FROM lost),
        (SELECT count(*) FROM found),
        count(DISTINCT (lost.section_id, lost.start_date))
    FROM lost
    JOIN found
        ON found.section_id = lost.section_id
        AND year(lost.start_date) BETWEEN year(start_after) AND year(start_before)
"""

# A cycle is cut in the right place when as many of its section's surveys precede it as truly do.
_RIGHTLY_CUT = """
    WITH real AS (
        SELECT *, sum(surveys) OVER (PARTITION BY section_id ORDER BY start_date) - surveys AS cut
        FROM truth
    ),
    made AS (
        SELECT
            section_id,
            sum(surveys) OVER (PARTITION BY section_id ORDER BY cycle_number) - surveys AS cut
        FROM cycles
    )
    SELECT avg(((section_id, cut) IN (SELECT (section_id, cut) FROM made))::INTEGER)
    FROM real
    WHERE cut > 0 AND NOT unrecorded AND misdated = ?
"""

# A new surface is rated 3.9 or 4. Each row is a step from one rated survey to the next.
_RATINGS = """
    WITH steps AS (
        SELECT
            section_id, lag(survey_date) OVER by_date AS previous_date, survey_date,
            lag(sr) OVER by_date AS previous, sr
        FROM surveys
        WHERE sr IS NOT NULL
        WINDOW by_date AS (PARTITION BY section_id ORDER BY survey_date)
    ),
    judged AS (
        SELECT
            sr >= 3.9 AS looks_new,
            sr > previous AS rose,
            sr >= 3.9 AND sr - previous >= 0.5 AS renewed,
            EXISTS (
                FROM cycles
                WHERE cycles.section_id = steps.section_id
                    AND start_date BETWEEN previous_date AND survey_date
            ) AS inferred
        FROM steps
        WHERE previous IS NOT NULL
    )
    SELECT
        inferred,
        count(*) AS steps,
        avg(looks_new::INTEGER) AS looks_new,
        avg(rose::INTEGER) AS rose,
        count(*) FILTER (renewed) AS renewed
    FROM judged
    GROUP BY inferred
    ORDER BY inferred DESC
"""


@dataclass(frozen=True)
class Agreement:
    unrecorded: int
    inferred: int
    matched: int

    @property
    def precision(self) -> float:
        return self.matched / self.inferred

    @property
    def recall(self) -> float:
        return self.matched / self.unrecorded


def simulated_cycles(
    kind: Kind, sections: int, seed: int, settings: SimulationSettings, rules: Rules | None = None
) -> Warehouse:
    """The cycles of a simulated network, with what really happened as `truth`."""
    network = draw_network(kind, sections, seed, settings)
    db = Warehouse()
    network.load(db)
    db.put("truth", network.cycles)
    build_cycles(db, rules or Rules(), ValidationSettings())
    return db


def agreement(db: Warehouse) -> Agreement:
    return Agreement(*db.execute(_MATCHES).fetchall()[0])


def rightly_cut(db: Warehouse, misdated: bool) -> float:
    """The share of recorded overlays that have every survey on its true side."""
    return db.value(_RIGHTLY_CUT, [misdated])


def rating_agreement(db: Warehouse) -> list[dict]:
    """Minnesota's steps between surface ratings: those with an inferred start, then the rest."""
    # Without `measures`, only pavecast's own are read.
    for view in ("measures", *OUTPUTS):
        db.execute(f"DROP VIEW IF EXISTS {view}")
    build_cycles(db, Rules(), ValidationSettings())
    return db.records(_RATINGS)


def main() -> None:
    print("Simulated, 4,000 sections; 20% of overlays unrecorded, 10% of the rest a year off")
    print("layout  noise  unrecorded  precision  recall  cut right: dated  misdated  not redated")
    for kind in KINDS:
        for noise in (1, 2):
            settings = SimulationSettings(unrecorded=0.2, misdated=0.1, noise=noise)
            db = simulated_cycles(kind, 4_000, 7, settings)
            as_dated = simulated_cycles(kind, 4_000, 7, settings, Rules(redate_work=False))
            found = agreement(db)
            print(
                f"{kind:8}{noise:4}x{found.unrecorded:12,}{found.precision:11.3f}"
                f"{found.recall:8.3f}{rightly_cut(db, False):18.3f}{rightly_cut(db, True):10.3f}"
                f"{rightly_cut(as_dated, True):13.3f}"
            )

    inferred, others = rating_agreement(derived_tables("minnesota").db)
    print("\nMinnesota: steps between surface ratings")
    for name, row in (("with an inferred start", inferred), ("without", others)):
        print(
            f"{name:24}{row['steps']:8,}: {row['looks_new']:6.1%} end at 3.9 or more, "
            f"{row['rose']:6.1%} rise"
        )
    renewed = inferred["renewed"] + others["renewed"]
    print(
        f"Of {renewed:,} rises of 0.5 or more to at least 3.9, "
        f"{inferred['renewed'] / renewed:.1%} have an inferred start"
    )


if __name__ == "__main__":
    main()
