"""Record what this code stores and offers: `python -m tests.compatibility.freeze NAME [PART...]`.

Run it with a new NAME when a format's version rises, or a release adds to the interface. It never
replaces a file that is here already, and nor should you. `format1` is of commit 8601fde, and
each later file of the commit that added it.
"""

import io
import json
import lzma
import shutil
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import pavecast as package
from tests.compatibility import surface
from tests.compatibility.answers import equation_answers, fit_answers, project_answers
from tests.compatibility.archives import HERE, unpack, unpack_model
from tests.compatibility.python_program import road_test
from tests.projects import append, pavecast, tiny_project
from tests.servers import free_port, python_server, wait_until

SECTIONS = {"ltpp": 150, "mto": 100}

HEADING = "# Simulated data.\nversion = 1\n"

NETWORK = """
[networks.{layout}]
layout = "{layout}"
extracts = "{extracts}"
simulated = true
forecast.horizon_yr = 5
schedule.cron = "30 5 * * 1"
"""

INSTRUMENTED = """
[networks.wsdot.models.{model}]
formula = "overlay_mm + C(material) + prior_alligator_pct"
scale = "esal"
endogenous = ["overlay_mm", "material"]
instruments = ["budget_index", "binder_price_index", "aggregate_price_index"]
"""

OPTIONS = """\
models.crack_initiation.formula = "ns(asphalt_mm, 3) + is_overlay * scale(log(annual_esal))"
models.crack_initiation.distribution = "loglogistic"
models.slab_cracking.formula = "concrete_mm + log(fill(annual_esal))"
models.slab_cracking.distribution = "lognormal"
models.crack_cox = { scale = "age", ties = "breslow" }
models.iri_growth.form = "survey_years"
models.condition_curve = { index = "iri_m_km", trigger = 2.0 }
models.time_to_trigger = { index = "iri_m_km", trigger = 2.0 }
"""

# Between them, these are all the models that take a prior.
PRIORS = {
    "ltpp": [
        "crack_initiation",
        "crack_progression",
        "slab_cracking",
        "punchout",
        "iri_increment",
        "iri_growth",
    ],
    "mto": ["condition_curve", "time_to_trigger"],
}


def command(*arguments, code=0):
    result = pavecast(*arguments)
    assert result.code == code, result.err


def dagster_settings(folder):
    """`pavecast ui` writes them. Its databases name the machine's paths, and are not kept."""
    settings, log = ".dagster/dagster.yaml", folder / "ui.log"
    with python_server(log, "pavecast", "ui", folder, "--port", free_port()):
        wait_until((folder / settings).exists, log)
    return settings


def add_network(folder, layout, sections, *, seed=1, years=17, extracts=None):
    extracts = extracts or f"extracts/{layout}"
    options = ["--layout", layout, "--sections", sections, "--seed", seed, "--years", years]
    command("simulate", folder / extracts, *options)
    append(folder / "pavecast.toml", NETWORK.format(layout=layout, extracts=extracts))


def one_release(layout):
    """Settings and a release, without the extracts. `ltpp` and `mto` fit every model."""

    def build(name, folder):
        add_network(folder, layout, SECTIONS[layout], extracts="extracts")
        append(folder / "pavecast.toml", 'models.crack_cox.formula = "log(annual_esal)"\n')
        command("run", folder)
        return ["releases"]

    return build


def wsdot(name, folder):
    """Instrumented fits, the cache, and four releases: superseded, current, rolled back, held."""
    add_network(folder, "wsdot", 300, years=12)
    settings = folder / "pavecast.toml"
    for model in ("crack_initiation", "crack_cox"):
        append(settings, INSTRUMENTED.format(model=model))
    command("run", folder)

    for examples in (4, 3):
        first = settings.read_text().partition("\n[networks.wsdot.quality]")[0]
        settings.write_text(f"{first}\n[networks.wsdot.quality]\nexamples = {examples}\n")
        command("run", folder)
    command("rollback", folder)

    # The guard holds a release that lost half of a table.
    settings.write_text(settings.read_text().replace("examples = 3", "examples = 4"))
    traffic = next((folder / "extracts/wsdot").glob("*traffic*"))
    whole = traffic.read_bytes()
    lines = whole.splitlines(keepends=True)
    traffic.write_bytes(b"".join(lines[: len(lines) // 2]))
    command("run", folder, code=1)
    traffic.write_bytes(whole)
    command("run", folder)
    return ["extracts", "releases", ".work", dagster_settings(folder)]


def priors(name, folder):
    """Two networks whose models start from the model files of the `ltpp` and `mto` archives."""
    (folder / "priors").mkdir()
    for layout, models in PRIORS.items():
        add_network(folder, layout, 80, seed=2, years=12)
        source = package.open_release(unpack(f"{name}-{layout}", folder / layout)).path
        for model in models:
            shutil.copy(source / f"networks/{layout}/models/{model}.json", folder / "priors")
            append(folder / "pavecast.toml", f'models.{model}.prior = "priors/{model}.json"\n')
    command("run", folder)
    return ["extracts", "priors", "releases"]


def unvalidated(name, folder):
    """No site is held out, so no fit is validated, and forecasts are the stored baselines'."""
    for layout, sections in SECTIONS.items():
        add_network(folder, layout, sections)
        append(folder / "pavecast.toml", "validation.holdout_share = 0\n")
    command("run", folder)
    return ["releases"]


def options(name, folder):
    """Enough concrete to validate its models, and forms of predictor that no default chose."""
    add_network(folder, "ltpp", 500, years=14)
    append(folder / "pavecast.toml", OPTIONS)
    command("run", folder)
    return ["releases"]


BUILDERS = {
    "ltpp": one_release("ltpp"),
    "mto": one_release("mto"),
    "wsdot": wsdot,
    "priors": priors,
    "unvalidated": unvalidated,
    "options": options,
}


def anonymous(member):
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    return member


def freeze_project(name, part):
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "pavecast.toml").write_text(HEADING)
        kept = ["pavecast.toml", *BUILDERS[part](name, folder)]
        with tarfile.open(fileobj=packed, mode="w") as archive:
            for path in kept:
                archive.add(folder / path, path, filter=anonymous)

    for place in (temporary, sys.prefix, Path(package.__file__).parent, HERE):
        assert str(place).encode() not in packed.getvalue(), f"{part} holds the path {place}"
    with lzma.open(HERE / f"{name}-{part}.tar.xz", "xb", preset=9 | lzma.PRESET_EXTREME) as file:
        file.write(packed.getvalue())


def as_json(value, depth, indent=""):
    """Indent only the outer `depth` levels, so that a column or a signature is one line."""
    if not depth or not isinstance(value, dict) or not value:
        return json.dumps(value, allow_nan=False)
    inner = indent + " "
    lines = (f"{inner}{json.dumps(k)}: {as_json(v, depth - 1, inner)}" for k, v in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def record(name, describe):
    path = HERE / "frozen" / f"{name}.json"
    if not path.exists():
        with tempfile.TemporaryDirectory() as temporary:
            text = as_json(describe(Path(temporary)), depth=3)
        assert temporary not in text
        path.write_text(text + "\n", "utf-8")


def equations(name, folder):
    road_test().to_csv(folder / "sections.csv", index=False)
    files = {key: HERE / f"frozen/{name}-life-{key}.json" for key in ("ols", "tobit", "weibull")}
    for method, path in files.items():
        if not path.exists():
            saved = ["--method", method, "--simulated", "--save", path]
            command("design", "--fit", folder / "sections.csv", *saved)
    return equation_answers(files.values())


def instrumented(name, folder):
    """The demo's corrected fits, asked of the `wsdot` archive, whose own are not validated."""
    command("demo", folder / "demo")
    demo = package.open_release(folder / "demo")
    release = package.open_release(unpack(f"{name}-wsdot", folder / "stored"))

    found = {}
    for model in ("crack_initiation", "crack_cox"):
        with lzma.open(HERE / f"frozen/{name}-{model}.json.xz", "xb") as file:
            file.write((demo.path / f"networks/wsdot/models/{model}.json").read_bytes())
        stored = package.load_model(unpack_model(f"{name}-{model}", folder))
        found[model] = fit_answers(release, f"wsdot/{model}", stored)
    return found


def interface(folder):
    command("demo", folder / "demo")
    command("run", tiny_project(folder / "first"))
    return surface.describe(folder / "demo", folder / "first", folder)


def main(name, *parts):
    others = {
        "equations": partial(equations, name),
        "instrumented": partial(instrumented, name),
        "interface": interface,
    }
    for part in parts or [*BUILDERS, *others]:
        stem = f"{name}-{part}"
        if part in BUILDERS:
            if not (HERE / f"{stem}.tar.xz").exists():
                freeze_project(name, part)
            record(stem, lambda folder, stem=stem: project_answers(unpack(stem, folder)))
        else:
            record(stem, others[part])


if __name__ == "__main__":
    main(*sys.argv[1:])
