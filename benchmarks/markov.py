"""The Markov chain: its speed, its bias where raters err, and its forecasts of Georgia's slabs."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.projects import DATA
from pavecast_models import fit_markov

RATES = np.array([0.35, 0.2, 0.2, 0.3])

# No cracks; one crack, or a worse one, along or across; a corner break; a shattered slab.
GRADES = {"NC": 0, "L1": 1, "T1": 1, "L2": 2, "T2": 2, "CC": 3, "SS": 4}


def simulated(sections: int, seed: int, slips: float = 0.0) -> pd.DataFrame:
    """Six surveys of each section, at uneven times; `load` has the effect 0.5."""
    random = np.random.default_rng(seed)
    load = random.normal(size=(sections, 1))
    leaving = np.cumsum(random.exponential(size=(sections, 4)) / RATES, axis=1) / np.exp(0.5 * load)
    times = np.cumsum(random.uniform(0.5, 3, (sections, 6)), axis=1) - 0.5
    true = (times[:, :, None] > leaving[:, None, :]).sum(axis=2)

    slip = random.choice([-1, 0, 1], true.shape, p=[slips, 1 - 2 * slips, slips])
    columns = {"time": times, "true": true, "rated": np.clip(true + slip, 0, 4)}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}).assign(
        section_id=np.repeat(np.arange(sections), 6), load=np.repeat(load, 6)
    )


def georgia_scores(data: Path) -> dict[str, float]:
    """Brier scores of the ratings of 2018, foreseen from those of 2014 to 2016."""
    slabs = pd.read_csv(data / "georgia" / "i16WB_tag_replaced.csv")
    slabs = slabs.rename(columns={"2014 Slab ID": "section_id"})
    rows = slabs.melt("section_id", ["2014", "2015", "2016"], "time")
    rows = rows.assign(time=rows["time"].astype(int), rated=rows["value"].map(GRADES))
    result = fit_markov(rows, "1", "rated", "time", classes=range(5))

    current = result.current_classes(rows, "rated", "time")
    last = rows.loc[current.index]
    chances = result.predict_classes(last, current, 2018 - last["time"]) @ result.rating_chances
    found = last["section_id"].map(slabs.set_index("section_id")["2018"].map(GRADES))

    forecasts = {"chain": chances.to_numpy(), "no change": np.eye(5)[last["rated"].astype(int)]}
    outcomes = np.eye(5)[found.dropna().astype(int)]
    return {
        name: float(((table[found.notna()] - outcomes) ** 2).sum(axis=1).mean())
        for name, table in forecasts.items()
    }


def main() -> None:
    print("100,000 simulated pairs of ratings in five classes; each rate over the true one")
    sound, erring = simulated(20_000, 2), simulated(20_000, 2, slips=0.08)
    worst_so_far = erring.assign(rated=erring.groupby("section_id")["rated"].cummax())
    cases = {"sound raters": sound, "erring raters": erring, "rises removed": worst_so_far}

    for name, rows in cases.items():
        started = time.process_time()
        result = fit_markov(rows, "load", "rated", "time", classes=range(5))
        ratios = np.exp(result.params.to_numpy()[:4]) / RATES
        print(f"{name:16}{time.process_time() - started:5.1f} s   {ratios.round(3)}")

    if (DATA / "georgia").is_dir():
        print("Georgia, Brier score in 2018:", georgia_scores(DATA))


if __name__ == "__main__":
    main()
