"""What agencies call their columns and codes. Header patterns match the whole of a `name_key`."""

_LIMIT = "(mp|milepost|milepoint|mile|mi|km|m|dist|distance|chainage|ch|measure|arm|station|rp)"
_MEAN = "(avg|average|mean)?"

# For each column, patterns from the most to the least telling.
HEADERS = {
    "section_id": (
        "(pms|mgmt)?(section|segment|sect|sec|seg|link)(id|no|num|number|code|key|ref)",
        "section|segment|link|uid|id",
    ),
    "route": ("(route|rte|highway|hwy|road|stateroute)(id|no|num|number|name)?",),
    "direction": ("dir|direction|traveldirection|bound",),
    "begin_km": (f"(begin|beg|from|start){_LIMIT}?|{_LIMIT}(begin|beg|from|start)|bmp",),
    "end_km": (f"(end|to){_LIMIT}?|{_LIMIT}(end|to)|emp",),
    "length_km": ("(section|segment|sec|seg)?(length|len)(km|mi|miles|m|ft)?|miles",),
    "region": ("region|district",),
    "pavement_type": ("(pavement|pave|pvmt|pav|surface|surf)(type|typ|family)",),
    "constructed_date": ("(year|date)?(built|constructed|opened)|(construction|const)(date|year)",),
    "survey_date": (
        "(survey|rating|test|inspection|insp|visit|collection|measurement)(date|dt)",
        "date(rated|surveyed|tested|inspected|collected)?|rated|surveyed|tested|inspected",
        "(survey|rating|test|data|inspection)?(year|yr)",
    ),
    "iri_m_km": (f"{_MEAN}(iri|mri|roughness){_MEAN}(mkm|inmi|cmkm)?", "iri.*|.*iri"),
    "alligator_pct": (".*(alligator|allig|gator|fatigue).*",),
    "longitudinal_pct": (".*(longitudinal|longcr|longit).*",),
    "transverse_m_km": (".*(transverse|transcr)(?!.*(count|no|num)$).*",),
    "rut_mm": (f"{_MEAN}(rut|rutting)(depth)?{_MEAN}(mm|in)?", "rut.*"),
    "pci": ("pci", "pcr|psc|oci|(pavement)?condition(index|score)|score"),
    "cracked_slabs_pct": (".*(crackedslab|slabscracked|slabcrack).*",),
    "punchout_count": (".*punchout.*",),
    "work_date": (
        "(work|job|project|treatment|paving|overlay|rehab|completion)(date|year|yr)|completed",
        "(year|date)?(last)?(paved|resurfaced|overlaid)|last(overlay|rehab)(date|year)?",
    ),
    "work_type": ("(work|job|project|treatment|activity|rehab)(type|code)?",),
    "thickness_mm": ("(overlay)?(thickness|thick|thk)(mm|in|cm|ft)?",),
    "milled": ("milled|milling",),
    "material": ("material|mix|mixtype",),
    "asphalt_mm": ("(asphalt|ac|hma)(thickness|thick|depth)?(mm|in)|asphalt|(ac|hma)thickness",),
    "concrete_mm": ("(concrete|pcc|slab)(thickness|thick|depth)?(mm|in)?",),
    "untreated_base_mm": ("(untreated|granular)?base(thickness|thick|depth)?(mm|in)?",),
    "structural_number": ("sn|structuralnumber",),
    "year": ("(traffic|count|data|survey)?(year|yr)", "(survey|rating)?date"),
    "esal": ("(annual|yearly)?esals?",),
    "aadt": ("aadt|adt", "aadt[^t]"),
    "truck_pct": ("(pct|percent)trucks?.?|trucks?(pct|percent|share)",),
    "max_temp_c": ("(max(temp|temperature)|tmax)[cf]?",),
    "min_temp_c": ("(min(temp|temperature)|tmin)[cf]?",),
    "precipitation_mm": ("(annual)?(precipitation|precip|rainfall|rain)(mm|in)?",),
    "freeze_thaw_cycles": ("freezethaw.*",),
}

# Units in which each column is met, and where its upper quartile then lies, in the column's unit.
UNITS = {
    "iri_m_km": (("m/km", "in/mi", "cm/km"), (0.6, 6)),
    "rut_mm": (("mm", "in", "cm"), (2, 25)),
    "transverse_m_km": (("m/km", "ft/mi"), (0, 10_000)),
    "thickness_mm": (("mm", "in", "cm", "ft"), (20, 300)),
    "asphalt_mm": (("mm", "in", "cm", "ft"), (40, 600)),
    "concrete_mm": (("mm", "in", "cm", "ft"), (120, 500)),
    "untreated_base_mm": (("mm", "in", "cm", "ft"), (75, 1_500)),
    "length_km": (("km", "mi", "m", "ft"), (0.005, 40)),
    "begin_km": (("km", "mi", "m", "ft"), (0, 2_000)),
    "max_temp_c": (("degC", "degF"), (10, 45)),
    "min_temp_c": (("degC", "degF"), (-40, 25)),
    "precipitation_mm": (("mm", "in"), (150, 5_000)),
    "alligator_pct": (("%", "fraction"), (0, 100)),
    "longitudinal_pct": (("%", "fraction"), (0, 400)),
    "cracked_slabs_pct": (("%", "fraction"), (0, 100)),
    "truck_pct": (("%", "fraction"), (1, 80)),
    "esal": (("ESAL", "kESAL", "MESAL"), (5_000, 1e7)),
}

# For each meaning, a pattern to search for in a code's `name_key`. The first that is found wins.
CODES = {
    "pavement_type": {
        "composite": "^com|^boc$|acpc|overconc",
        "continuous_concrete": "^crc|contin",
        "jointed_concrete": "^j[pr]?c|^pcc?p?$|^c[du]$|rigid|^(jointed)?conc",
        "surface_treated": "^b?st$|surfacetreat|chip|spray",
        "asphalt": "^acp?$|^hma|^b(ab|ob|fd)$|asph|bitum|flex",
    },
    "work_type": {
        "maintenance": "maint|patch|crack|fog|repair|joint",
        "construction": "const|^new|rebuil",
        "overlay": "overl|^ov?l|resurf|mill|inlay|rehab",
        "surface_treatment": "seal|chip|slurry|micro|^b?st$|surfacetreat|dressing",
    },
}

MISSING_CODES = (-9999, -999, -99, -9, -1, 0, 99, 999, 9999)
