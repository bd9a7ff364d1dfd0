"""An example of a programme's settings, for `init`, the demo and error messages."""

_PROGRAMME = """\
[networks.{network}.programme]
years = 10
budget = {budget:_}  # each year, in constant money; or a list
example_costs = true  # remove this once the budget and the costs are your own

[networks.{network}.treatments.chip_seal]
work_type = "surface_treatment"
cost_per_km = 25_000  # or cost_per_lane_km, or cost_per_m2
when.iri_m_km = {{ max = 1.8 }}  # any measure or column, or age_yr
when.pavement_type = {{ not = ["jointed_concrete", "continuous_concrete"] }}

[networks.{network}.treatments.mill_and_overlay]
work_type = "overlay"
thickness_mm = 50
cost_per_km = 180_000
min_gap_yr = 8  # since the last work of this kind or heavier

[networks.{network}.treatments.reconstruction]
work_type = "construction"
cost_per_km = 700_000
when.iri_m_km = {{ min = 2.7 }}
"""


def example(network: str, budget: int = 10_000_000) -> str:
    return _PROGRAMME.format(network=network, budget=budget)


def commented_example(network: str) -> str:
    lines = ["To plan works, uncomment these tables. Their costs are only examples.", ""]
    return "".join(f"# {line}".rstrip() + "\n" for line in lines + example(network).splitlines())
