"""A script that runs every command with every flag, on simulated data."""

import csv
import io
import shlex

from tests.compatibility.python_program import road_test
from tests.projects import add_survey, pavecast, rows

LOCAL_LIVES = """\
ye2_millions,deflection_mm,lower_age_yr,upper_age_yr
0.05,0.6,8,9
0.10,0.9,0,6
0.02,0.5,11,
0.08,0.7,6,7
"""

_DESIGN = "design --equation aasho --annual-esal 1000000"
_COX = "predict {demo} --network wsdot --model crack_cox"
_SECTION = "section {demo} {section} --network wsdot"
_CURVES = "export {demo} --network mto --to {here}"
_PLAN = "plan {demo} --network wsdot --years 2 --budget 4000000"

# The lines of a script run in order. `{demo}` is only read; `{tiny}` and `{here}` are private.
SCRIPTS = {
    "help": ["--version", "--help", "-h", "run -h"],
    "start": [
        "simulate {here}/wsdot --layout wsdot --sections 20 --seed 7 --years 6 --last-year 2020 "
        "--noise 0.5 --gaps 0.1 --unrecorded 0 --misdated 0 --design-noise 0.5",
        "simulate {here}/ltpp --layout ltpp --sections 20 --frailty 0.3",
        "simulate {here}/mto --layout mto --sections 20",
        "init {here}/trial --extracts {here}/wsdot",
        "init {here}/all --extracts {here}/wsdot --layout wsdot --name state",
        "init {here}/all --extracts {here}/ltpp --layout ltpp",
        "init {here}/all --extracts {here}/mto --layout mto",
        "init {here}/all --extracts {tiny}/north --layout plain",
        "init {here}/all --extracts {tiny}/north --layout custom --name drafted",
    ],
    "operate": [
        "check {tiny} --format table",
        "check {tiny} --format json",
        "--debug run {tiny} --wait --format json",
        "releases {tiny} --format table",
        "releases {tiny} --format csv",
        "releases {tiny} --verify --format json",
        "diff {tiny} --format table",
        "diff {tiny} 1 2 --format json",
        "diff {tiny} 1 --format csv",
        "rollback {tiny}",
        "rollback {tiny} 2",
        "run {tiny} --accept --no-wait --format table",
        "releases {tiny} --prune 1 --format json",
    ],
    "read": [
        "query {demo} 'FROM priorities LIMIT 3' --format table",
        "query {demo} 'FROM models' --release 1 --format json",
        "query {demo} 'FROM forecasts LIMIT 3' --format csv",
        _SECTION + " --release 1 --plot {here}/section.svg --units us --format table",
        _SECTION + " --plot {here}/section.png --units si --format json",
        _SECTION + " --format csv",
    ],
    "predict": [
        "predict --list --format json",
        "predict washington-cracking --list --format json",
        "predict washington-cracking --set overlay_mm=45,60 --format table",
        "predict paterson-chesher-deflection --calibrate {here}/local.csv --format json",
        "predict paterson-chesher-deflection --calibrate {here}/local.csv "
        "--set ye2_millions=0.1 --set deflection_mm=0.8 --format json",
        _COX + " --list --format json",
        _COX + " --release 1 --set overlay_mm=50,75 --set cumulative_esal=800000 --format json",
        _COX + " --variant uncorrected --set overlay_mm=50 --format csv",
        "predict {models}/crack_cox.json {here}/rows.csv --set overlay_mm=50,75 --format csv",
        "predict {models}/crack_initiation.json --calibrate {here}/lives.csv --format json",
    ],
    "design": [
        _DESIGN + " --lane-share 0.9 --search 2 12 --against 6.2 --interest-rate 0.05 "
        "--material-cost 30000 --resurfacing-cost 100000 --compare small-winston "
        "--compare madanat-prozzi --show optimum --life printed --format json",
        _DESIGN + " --life median --format table",
        _DESIGN + " --life distribution --format csv",
        _DESIGN + " --search 1 5 --format json",
        _DESIGN + " --show costs --format json",
        _DESIGN + " --show traffic --format csv --plot {here}/design.pdf",
        _DESIGN + " --show sensitivity --format json",
        _DESIGN + " --show wrong-model --format json",
        "design --fit {here}/road_test.csv --method ols --format json",
        "design --fit {here}/road_test.csv --method tobit --format csv",
        "design --fit {here}/road_test.csv --method weibull --simulated --save {here}/life.json",
        "design --equation {here}/life.json --annual-esal 1000000 --life mean --format json",
        "predict {here}/life.json --set structural_number=3,4 --format json",
    ],
    "review": [
        "init {here}/federal --extracts {tiny}/north --layout hpms",
        "check {tiny} --data-docs {here}/docs",
        "run {tiny}",
        "accept {tiny} 2",
    ],
    "share": [
        "explore {demo} --to {here}/page.html --network mto --units us --release 1",
        "explore {demo} --to {here}/route.html --route {route} --units si",
        "explore {demo} --to {here}/region.html --region {region} --district {region}",
        "export {tiny} --to {here}/all.duckdb --release 1",
        "export {tiny} --to {here}/all.xlsx --units us",
        "export {demo} --to {here}/models.csv --view models --network mto",
        "export {demo} --to {here}/one.json --query 'SELECT 1 AS one'",
        _CURVES + "/points.csv --curves points --by material --units si",
        _CURVES + "/assetfox --curves assetfox",
        _CURVES + "/cassandra --curves cassandra",
    ],
    "plan": [
        _PLAN + " --cost chip_seal=30000 --format table",
        _PLAN + " --format json",
        _PLAN + " --search --view budgets --format csv",
        *(
            f"{_PLAN} --view {view} --format csv"
            for view in (
                "programme",
                "years",
                "outlook",
                "scenarios",
                "curve",
                "waiting",
                "effects",
            )
        ),
    ],
}


def prepare(here, demo, tiny):
    """Write the scripts' inputs, and give the names that they use."""
    (here / "local.csv").write_text(LOCAL_LIVES)
    (here / "rows.csv").write_text("label,cumulative_esal\nfirst,500000\nsecond,900000\n")
    (here / "lives.csv").write_text(
        "overlay_mm,lower_esal,upper_esal\n50,4e5,6e5\n60,0,9e5\n45,1e6,\n75,8e5,1e6\n"
    )
    road_test().to_csv(here / "road_test.csv", index=False)
    add_survey(tiny)

    [(section,)] = rows(
        demo,
        "SELECT min(section_id) FROM remaining_life JOIN works USING (network, section_id) "
        "WHERE network = 'wsdot'",
    )
    [(route, region)] = rows(demo, "SELECT min(route), min(region) FROM sections")
    (models,) = demo.glob("releases/*/networks/wsdot/models")
    folders = {"here": here, "demo": demo, "tiny": tiny, "models": models}
    return folders | {"section": section, "route": route, "region": region}


def run(line, names):
    result = pavecast(*(word.format(**names) for word in shlex.split(line)))
    assert result.code == 0, f"pavecast {line}\n{result.err}"
    return result


def _paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in _paths(item, path + "[]")} or {path}
    if isinstance(value, dict) and value:
        return {found for key, item in value.items() for found in _paths(item, f"{path}.{key}")}
    return {path}


def keys(line, result):
    """The path to each value of printed JSON, or the columns of CSV."""
    if "--format json" in line:
        return sorted(_paths(result.json))
    if "--format csv" in line:
        return next(csv.reader(io.StringIO(result.out)))
    return []
