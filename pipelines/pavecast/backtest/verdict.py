"""From the two tests' deciding scores to a status."""

from collections.abc import Mapping, Sequence

from pavecast.base.metrics import lead
from pavecast_contracts.model_file import Metric, Split, Status

MIN_SITES, MIN_ROWS = 5, 20
CLEAR_LEAD, WORST_DEFICIT = 2.0, 1.0  # in standard errors, by site
TESTS: dict[Split, str] = {"unseen_sites": "unseen sites", "later_years": "later years"}


def judge(
    metrics: Sequence[Metric], sites: Mapping[Split, int], baseline: str
) -> tuple[Status, str]:
    """Validated: clearly ahead of the baseline on one test, and not behind it on the other."""
    leads, sentences = [], []
    for split, name in TESTS.items():
        score = next((each for each in metrics if each.decisive and each.split == split), None)
        rows = (score.rows or 0) if score else 0
        if score is None or rows < MIN_ROWS or sites[split] < MIN_SITES:
            sentences.append(
                f"It could not be judged on {name}: {rows} rows at {sites.get(split, 0)} sites, "
                f"where {MIN_ROWS} rows at {MIN_SITES} sites are needed."
            )
            continue

        leads.append(errors := _in_standard_errors(score))
        sentences.append(
            f"On {name}, {score.metric} {score.value:.4g} against {score.baseline:.4g}: "
            f"{abs(errors):.1f} standard errors {'behind' if errors < 0 else 'ahead'}."
        )

    status: Status = "unvalidated"
    if not leads:
        finding = "Too little was held out to judge it."
    elif min(leads) < -WORST_DEFICIT:
        finding = f"Did not beat {baseline}: it is behind on one test."
    elif max(leads) < CLEAR_LEAD:
        finding = f"Did not beat {baseline} by two standard errors."
    else:
        status, finding = "validated", f"Beat {baseline}."
    return status, " ".join([finding, *sentences])


def _in_standard_errors(score: Metric) -> float:
    """A difference that is only rounding is none, however regular."""
    ahead = lead(score) or 0.0
    if abs(ahead) <= 1e-6 * abs(score.baseline or 0) or not score.gain_std_error:
        return 0.0
    return ahead / score.gain_std_error
