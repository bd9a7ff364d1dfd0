"""Seeded, simulated networks with known true parameters, written as agencies' extracts."""

from typing import Any, NamedTuple


class Demo(NamedTuple):
    """A network of `pavecast demo`: its size, and its `[networks.NAME.models]` settings."""

    sections: int
    seed: int
    models: dict[str, dict[str, Any]]
    budget: int | None = None  # for the example programme


_INSTRUMENTED = {
    "formula": "overlay_mm + C(material) + prior_alligator_pct + existing_asphalt_mm"
    " + untreated_base_mm + min_temp_c",
    "scale": "esal",
    "endogenous": ["overlay_mm", "material"],
    "instruments": ["budget_index", "binder_price_index", "aggregate_price_index"],
}
_TRUE_TERMS = {
    "formula": "asphalt_mm + is_overlay + log(annual_esal) + freeze_thaw_cycles",
    "distribution": "weibull",
}

# By layout, which is also the network's name.
DEMO = {
    "wsdot": Demo(
        2_000,
        seed=1,
        models={"crack_initiation": _INSTRUMENTED, "crack_cox": _INSTRUMENTED},
        budget=5_000_000,
    ),
    "ltpp": Demo(600, seed=1, models={"crack_initiation": _TRUE_TERMS}),
    "mto": Demo(600, seed=1, models={}),
}
