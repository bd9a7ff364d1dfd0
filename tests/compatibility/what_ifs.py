"""What-if rows for each model: the least that its page asks for, and every optional input."""

import json

from pavecast import load_model

_LIFE = {"age_yr": [6, 12, 40], "cumulative_esal": [4e5, 1.5e6, 9e7]}
_SOUND = _LIFE | {"sound_age_yr": 3, "sound_esal": 2e5, "local_factor": 1.2}
_INDEX = {"age_yr": [9, 14, 45]}
_SURVEYED = _INDEX | {"last_age_yr": 8, "last_pci": [72, 85, 90], "last_iri_m_km": [1.8, 1.4, 1.1]}
_PUNCHOUT = {"cumulative_esal": [4e6, 8e6, 9e7], "length_km": 1}
_CRACKS = {"alligator_pct": [0, 2, 10], "years_ahead": [3, 5, 25]}
_IRI = {"iri_m_km": [1.0, 1.5, 2.5]}

# The least inputs, and the most. Three real cycles supply the rest of the most.
INPUTS = {
    "crack_initiation": (_LIFE, _SOUND),
    "slab_cracking": (_LIFE, _SOUND),
    "crack_cox": (_LIFE, _LIFE),
    "crack_progression": (_CRACKS, _CRACKS | {"longitudinal_pct": [0, 3, 20]}),
    "punchout": (
        _PUNCHOUT,
        _PUNCHOUT
        | {"transverse_crack_count": 900, "punchouts_so_far": [0, 2, 5], "esal_so_far": 3e6},
    ),
    "iri_increment": (_IRI, _IRI | {"years_ahead": [1, 5, 10], "surface_age_yr": 4}),
    "iri_growth": ({"years_ahead": [1, 5, 25]}, _IRI | {"years_ahead": [1, 5, 25], "age_yr": 6}),
    "condition_curve": (_INDEX, _SURVEYED),
    "time_to_trigger": (_INDEX, _SURVEYED),
    "distress_risk": ({"age_yr": [4, 9, 14]}, {"age_yr": [4, 9, 14]}),
}
FORECASTERS = sorted(INPUTS.keys() - {"iri_increment", "distress_risk"})
FAMILIES = ("pavement_type", "material", "aadt")

_ROAD_TEST = {"structural_number": [3, 4, 6], "axle_load_kips": [18, 24, 30], "axles": [1, 1, 2]}
_FAMILY = {"material": "DFC", "aadt": [20_000, 30_000, 60_000], "age_yr": [5, 10, 20]}
PUBLISHED = {
    "paterson-chesher-strength": {"ye2_millions": [0.05, 0.1], "modified_structural_number": 4},
    "paterson-chesher-deflection": {"ye2_millions": [0.05, 0.1], "deflection_mm": 0.8},
    "chen-45-5035": {"cumulative_esal": [9e6, 2e7]},
    "chen-48-5323": {"cumulative_esal": [9e6, 2e7]},
    "washington-cracking": {"overlay_mm": [45, 60]},
    "washington-roughness": {
        "iri_m_km": [1.0, 2.0],
        "annual_esal": 2e5,
        "cumulative_esal": 1e6,
        "base_mm": 250,
        "asphalt_mm": 150,
        "age_yr": 5,
        "min_temp_c": -2,
        "precipitation_mm": 900,
    },
    "ontario-condition": _FAMILY | {"initial_pci": 95},
    "ontario-failure": _FAMILY,
    "aasho": _ROAD_TEST,
    "small-winston": _ROAD_TEST,
    "madanat-prozzi": _ROAD_TEST,
}


def plain(frame):
    """A frame's columns as lists for JSON, with None for a blank."""
    columns = json.loads(frame.reset_index(drop=True).to_json(double_precision=15))
    return {name: list(values.values()) for name, values in columns.items()}


def fits(release):
    """Every fit that can predict, by `network/model` or `network/model/variant`."""
    found = {}
    for network, models in release.models.items():
        for name in models:
            model = load_model(release.path / f"networks/{network}/models/{name}.json")
            found[f"{network}/{name}"] = model
            found |= {f"{network}/{name}/{key}": fit for key, fit in model.variants.items()}
    return {key: model for key, model in found.items() if model.fit.predictor}


def what_ifs(release, key, model):
    """The rows to ask of one of `fits`."""
    network, name, *_ = key.split("/")
    cycles = release.query("FROM cycle_features WHERE network = ? ORDER BY cycle_id", [network])
    kinds = {"slab_cracking": "jointed_concrete", "punchout": "continuous_concrete"}
    cycles = cycles[cycles["pavement_type"] == kinds.get(name, "asphalt")]
    cycles = cycles.assign(**{f"built_{column}": cycles[column] for column in cycles})

    known = cycles[[column for column in model.fit.units if column in cycles]]
    fullest = known.isna().sum(axis=1).sort_values(kind="stable").index
    fullest = fullest[: max(3, len(fullest) // 4)]
    real = plain(known.loc[fullest[[0, len(fullest) // 2, -1]]])

    measure, _, kind = name.rpartition("_")
    general = {measure: [0, 4, 12], "years_ahead": [1, 5, 25]}
    if kind == "effects":
        general |= {measure: [1, 2, 4], "work_type": "overlay"}
    least, most = INPUTS.get(name, (general, general | {"age_yr": 6}))
    if name in ("condition_curve", "time_to_trigger", "distress_risk"):
        least = least | {column: real[column] for column in FAMILIES if column in real}
    return {"least": least, "most": real | most}
