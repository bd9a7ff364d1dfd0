"""What agencies call their columns and codes.

A header's pattern must match the whole of its `name_key`, and is built of whole words. So `BEGMP`
is a limit, while `Investigator` is no alligator cracking and `IRI_DATE` no roughness.
"""

_ID = "(id|no|nbr|nr|num|numb|number|code|cd|key|ref)"
_LIMIT = (
    "(mp|mpt|milepost|milepoint|milept|logmile|miles?|mi|km|kmp|m|ft|dist|distance|chainage|ch"
    "|chg|meas|measure|arm|station|sta|rp|point|pt|offset|pos|position)"
)
_BEGIN, _END = "(begin|beginning|beg|from|frm|start|starting)", "(end|ending|to|finish|stop)"
_STREET = "(street|st|road|rd)(name|nam|nm)?"
_DAY, _YEAR = "(date|dt|dte|dat|datetime|timestamp)", "(year|yr)"
_SURVEY = (
    "(last|latest)?(survey|surv|svy|rating|rate|test|inspection|inspect|insp|visit|collection"
    "|collect|coll|measurement|meas|assessment|eval|evaluation|condition|cond|run|profile"
    "|reading|iri|pci|oci|paser|data|value)"
)
_SURVEYED = "(last)?(rated|surveyed|tested|inspected|collected|measured|assessed|evaluated)"
_WORK = "(last)?(work|job|project|proj|treatment|trt|improvement|completion|completed)"
PAVED = "(last)?(paved|repaved|paving|resurfaced|resurfacing|resurf|overlaid|overlay|rehab)"
REBUILT = "(last)?(replaced|rebuilt|reconstructed|reconstruction|recon)"
_BUILT = "(original|orig|last)?(built|blt|constructed|construction|constr|const|opened|installed)"
_THICK = "(thickness|thick|thk|depth)"


def _when(event: str, kind: str) -> str:
    return f"{event}{kind}|{kind}(of)?{event}"


# For each column, patterns from the most to the least telling. The last of `section_id` is as
# often a row's number. Those that no table declares help to tell sections apart or to draw them.
HEADERS = {
    "section_id": (
        f"(pms|mgmt|pavement|street|road)?(section|segment|sect|sec|seg|link|slab|block){_ID}",
        "section|segment|sect?|seg|link|(asset|facility|centerline|centreline|pavement|pms)(id|no|num)",
        "id|uid|uniqueid|objectid|fid|oid",
    ),
    "route": (
        f"(route|rte|rt|highway|hwy|road|roadway|stateroute|branch){_ID}?|sr|interstate",
        f"(lrs|lrm|nlf){_ID}|(route|rte|highway|hwy)(name|nam)",
    ),
    "street": (f"(on|full)?{_STREET}|name|fullname",),
    "from_street": (f"{_BEGIN}({_STREET}|desc|description|location|loc|\\d)?|{_STREET}from",),
    "to_street": (f"{_END}({_STREET}|desc|description|location|loc|\\d)?|{_STREET}to",),
    "county": (f"(county|cnty){_ID}?|countyname",),
    "lane": (f"(lane|roadbed|carriageway|cway){_ID}?",),
    "direction": ("(travel|survey)?(dir|direction)(oftravel)?|bound",),
    "begin_km": (f"{_BEGIN}{_LIMIT}{{0,2}}|{_LIMIT}{_BEGIN}|bmp|fmp|blm",),
    "end_km": (f"{_END}{_LIMIT}{{0,2}}|{_LIMIT}{_END}|emp|tmp|elm",),
    "length_km": (
        "(section|segment|sec|seg|slab|pavement)?(length|len|lngth)(km|mi|miles|m|ft|feet)?|miles",
    ),
    "lanes": ("(num|no|nbr|number)?(of)?(through|thru|total)?lanes|lane(count|cnt|qty)",),
    "width_m": ("(pavement|pave|pvmt|paved|surface|road|section)?(width|wid)(m|ft|feet)?",),
    "region": (f"(region|district){_ID}?",),
    "pavement_type": ("(pavement|pave|pvmt|pav|surface|surf)(type|typ|family)", "surface"),
    "constructed_date": (f"{_when(_BUILT, f'({_DAY}|{_YEAR})')}|built|constructed|opened",),
    "survey_date": (
        _when(f"({_SURVEY}|{_SURVEYED})", _DAY),
        f"{_DAY}|{_SURVEYED}(on)?|survey|inspection",
        f"{_when(f'({_SURVEY}|{_SURVEYED}|record|report)', _YEAR)}|{_YEAR}",
        _when("(effective|effectv|eff|fiscal)", f"({_DAY}|{_YEAR})") + "|fy|asof(date)?",
    ),
    "work_date": (
        f"{_when(f'({PAVED}|{REBUILT})', f'({_DAY}|{_YEAR})')}|{PAVED}|{REBUILT}",
        f"{_when(_WORK, f'({_DAY}|{_YEAR})')}|completed",
    ),
    "work_type": ("(work|job|project|treatment|activity|rehab)(type|code)?",),
    "thickness_mm": ("(overlay)?(thickness|thick|thk)(mm|in|cm|ft)?",),
    "milled": ("milled|milling",),
    "material": ("material|mix|mixtype",),
    "asphalt_mm": (f"(asphalt|ac|hma)({_THICK}(mm|in)?|mm|in)|asphalt",),
    "concrete_mm": (f"(concrete|pcc|slab)({_THICK}(mm|in)?|mm|in)|concrete",),
    "untreated_base_mm": (f"(untreated|granular)?base{_THICK}?(mm|in)?",),
    "structural_number": ("sn|structuralnumber",),
    "year": (_when("(traffic|count|aadt|adt)", _YEAR), _YEAR),
    "esal": ("(annual|yearly)?esals?",),
    "aadt": ("aadt|adt", "(current|cur|total)(aadt|adt)|aadt[^t]"),
    "truck_pct": ("(pct|percent)trucks?.?|trucks?(pct|percent|share)",),
    "max_temp_c": ("(max(temp|temperature)|tmax)[cf]?",),
    "min_temp_c": ("(min(temp|temperature)|tmin)[cf]?",),
    "precipitation_mm": ("(annual)?(precipitation|precip|rainfall|rain)(mm|in)?",),
    "freeze_thaw_cycles": ("freezethaw(cycles|days)?",),
}

# Last words that a shapefile may have cut from a name of ten letters.
CUT_WORDS = (
    *("date", "year", "station", "point", "width", "length", "type", "number", "name", "lanes"),
    *("percent", "index", "rating", "direction", "street", "depth", "thickness"),
)

SIDES = "left|right|lwp|rwp|iwp|owp|lft|rgt|lt|rt|l|r"
SEVERITIES = "low|lo|medium|moderate|med|mod|high|hi|l|m|h|[123]"

# For each measure, the word at the heart of its name, and the parts in which it may be reported.
MEASURE_WORDS = {
    "iri_m_km": ("iri|mri|roughness", SIDES),
    "rut_mm": ("rutting|ruts?", SIDES),
    "faulting_mm": ("faulting|fault", SIDES),
    "alligator_pct": ("alligator|allig|alli|gator|fatigue", SEVERITIES),
    "longitudinal_pct": ("longitudinal|longit|longi|long(?=cr)", SEVERITIES),
    "transverse_m_km": ("transverse|transv|trans(?=cr)", SEVERITIES),
    "cracked_slabs_pct": ("crackedslabs?|slabscracked|slabcrack(ing)?", None),
    "cracking_pct": ("crack(ing)?(pct|percent)|(pct|percent)crack(ing|ed)?", None),
    "punchout_count": ("punchouts?(count|no|num)?", SEVERITIES),
    "pci": ("pci|pcr|psc|oci|conditionindex", None),
    "psr": ("psr", None),
}

# Words that leave the meaning of a measure's name as it is.
HARMLESS = (
    "avg|ave|average|mean|total|all|overall|combined|current|latest|final|measured|pavement|section"
    "|lane|value|val|score|index|rating|depth|cracking|cracks?|crk|cr|severity|sev|wheelpath|wp"
    "|pct|percent|mkm|cmkm|inmi|inmile|ftmi|mm|inches|inch|in"
)

# An agency's own ratings: those known to fall as a road wears, and those that may run either way.
FALLING_RATINGS = "paser|pqi|rqi|sr|psi|rci|crs|pci|pcr|oci|opi|cci|dmi"
OTHER_RATINGS = "rating|score|condition|cond|pdi|sdi|sci|(condition|distress|ride|quality)index"
RATING_WORDS = "avg|average|overall|current|pavement|pave|surface|street|road|condition|" + (
    "rating|score|index|class|value|ride"
)

CLASS_WORDS = (
    *("excellent", "very good", "good", "satisfactory", "fair", "marginal", "mediocre"),
    *("poor", "very poor", "serious", "failed"),
)
NO_RATING = "nodata|notrated|unrated|nr|unknown|unk|norating|notsurveyed|underconstruction|tbd"

# For each column: its usual units, its rare ones, and where its upper quartile lies in its own.
UNITS = {
    "iri_m_km": (("m/km", "in/mi"), ("cm/km", "mm/km"), (0.5, 8)),
    "rut_mm": (("mm", "in"), ("cm",), (1.5, 30)),
    "faulting_mm": (("mm", "in"), (), (0.05, 10)),
    "thickness_mm": (("mm", "in"), ("cm", "ft"), (19, 300)),
    "asphalt_mm": (("mm", "in"), ("cm", "ft"), (40, 600)),
    "concrete_mm": (("mm", "in"), ("cm", "ft"), (120, 500)),
    "untreated_base_mm": (("mm", "in"), ("cm", "ft"), (75, 1_500)),
    "width_m": (("m", "ft"), (), (2.5, 22)),
    "max_temp_c": (("degC", "degF"), (), (10, 45)),
    "min_temp_c": (("degC", "degF"), (), (-40, 25)),
    "precipitation_mm": (("mm", "in"), (), (150, 5_000)),
    "alligator_pct": (("%",), (), (0, 100)),
    "longitudinal_pct": (("%",), (), (0, 200)),
    "cracked_slabs_pct": (("%",), (), (0, 100)),
    "cracking_pct": (("%",), (), (0, 100)),
    "transverse_m_km": ((), ("m/km", "ft/mi"), (0, 10_000)),
    "truck_pct": (("%", "fraction"), (), (1, 80)),
    "esal": (("ESAL",), ("kESAL", "MESAL"), (5_000, 1e7)),
}

# For each meaning, a pattern to search for in a code's `name_key`. The first that is found wins.
CODES = {
    "pavement_type": {
        "composite": "^com|^boc$|^apc$|acpc|overconc",
        "continuous_concrete": "^crc|contin",
        "jointed_concrete": "^j[pr]?c|^pcc?p?$|^c[du]$|rigid|^(jointed)?conc",
        "surface_treated": "^b?st$|surfacetreat|chip|spray",
        "asphalt": "^a?acp?$|^hma|^b(ab|ob|fd)$|asph|bitum|flex",
    },
    "work_type": {
        "maintenance": "maint|patch|crack|fog|repair|joint",
        "construction": "const|^new|rebuil",
        "overlay": "overl|^ov?l|resurf|mill|inlay|rehab",
        "surface_treatment": "seal|chip|slurry|micro|^b?st$|surfacetreat|dressing",
    },
}

MISSING_CODES = (-9999, -999, -99, -9, -1, 0, 99, 999, 9999)
