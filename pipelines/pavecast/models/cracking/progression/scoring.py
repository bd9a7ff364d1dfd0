"""Score the forecasts, as they are published, on unseen sites and on later years."""

import numpy as np

from pavecast.base.metrics import mean_metric, rmse_metric
from pavecast.models.backtest import Backtest, Forecasts, Scorecard, forecast_metrics
from pavecast.models.cracking.progression.drift import Drift
from pavecast.models.cracking.progression.histories import (
    MEASURE,
    PAST,
    visible_history,
    with_stages,
)
from pavecast.models.cracking.progression.initiation import initiation_of, steady_traffic
from pavecast.models.cracking.progression.predictor import Progression
from pavecast_contracts.model_file import Fit
from pavecast_models.progression.outlook import Outlook

POOR_PCT = 20.0  # 23 CFR 490.313


def score(
    card: Scorecard, test: Backtest, model: Progression, plain: Drift, initiation: Fit | None
) -> None:
    """`initiation` must have seen no more of the data than `model` has."""
    if test.ahead.empty:
        return

    # A row for each cycle, and a column for each of its later surveys.
    cycles, row = np.unique(test.cycle, return_inverse=True)
    column = test.ahead.groupby("cycle").cumcount().to_numpy()
    years = np.zeros((len(cycles), column.max() + 1))
    years[row, column] = test.gained("time_yr")

    known = test.known.rows[test.known.rows["cycle"].isin(cycles)]
    known = visible_history(known, model.thresholds)
    ours = model.outlook(known, years, initiation_of(initiation, test.known.cycles, steady_traffic))
    outlooks = (ours, plain.outlook(known, years))

    made = np.isfinite(ours.mean[row, column])
    if not made.any():
        return
    test, cells = test.where(made), (row[made], column[made])
    observed, sites = test.ahead[MEASURE].to_numpy(), test.sites

    def at_surveys(outlook: Outlook) -> Forecasts:
        return Forecasts(outlook.mean[cells], outlook.lower[cells], outlook.upper[cells])

    first, second = forecasts = [at_surveys(outlook) for outlook in outlooks]
    metrics = forecast_metrics(test, observed, first, second, test.split == "unseen_sites")

    poor = [(each.chance_above(POOR_PCT)[cells] - (observed > POOR_PCT)) ** 2 for each in outlooks]
    metrics.append(mean_metric("brier_poor", poor[0], poor[1], sites, "lower", split=test.split))

    last = with_stages(known, model.thresholds).drop_duplicates("cycle", keep="last")
    past = (last["stage"] == PAST).to_numpy()[cells[0]]
    for side, rows in (("past_threshold", past), ("before_threshold", ~past)):
        if rows.any():
            error, plain_error = ((each.mean - observed)[rows] for each in forecasts)
            held, plain_held = (each.holds(observed)[rows] for each in forecasts)
            where, split = sites[rows], test.split
            metrics += [
                rmse_metric(f"rmse_{side}", error, plain_error, where, split=split),
                mean_metric(f"coverage_90_{side}", held, plain_held, where, None, split=split),
            ]
    card.add(test.split, metrics, sites, first.mean, observed)
