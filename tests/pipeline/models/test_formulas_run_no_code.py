"""Settings and model files are passed between agencies, so a formula in either is only data."""

import json

import pytest

from pavecast import open_release
from pavecast.models.registry import MODULES, get_model
from tests.projects import append, pavecast, tiny_project

FORMULA_SETTINGS = [
    (model, key)
    for model in MODULES
    for key in ("formula", "instruments")
    if key in get_model(model).settings.model_fields
]


def code(folder):
    """Run as Python, this leaves a file behind."""
    return f"I(open('{(folder / 'written').as_posix()}', 'w').write('x'))"


def test_the_code_would_leave_a_file_if_it_ran(tmp_path):
    eval(code(tmp_path), {"I": int})

    assert (tmp_path / "written").exists()


@pytest.mark.parametrize(("model", "key"), FORMULA_SETTINGS)
def test_code_in_the_settings_is_refused_before_the_run(tmp_path, model, key):
    project = tiny_project(tmp_path / "project")
    value = json.dumps([code(tmp_path)] if key == "instruments" else code(tmp_path))
    append(project / "pavecast.toml", f"[networks.north.models.{model}]\n{key} = {value}\n")
    result = pavecast("run", project)

    assert result.code == 2
    assert f"{model}.{key}" in result.err
    assert "not allowed" in result.err
    assert not (tmp_path / "written").exists()


INPUTS = ("age_yr", "alligator_pct", "years_ahead")


def stored_designs(document):
    if isinstance(document, dict) and "products" in document:
        yield document
    elif isinstance(document, dict | list):
        for part in document.values() if isinstance(document, dict) else document:
            yield from stored_designs(part)


def test_code_in_a_model_file_is_refused(demo_project, tmp_path):
    tried = set()
    for source in sorted(open_release(demo_project).path.rglob("*.json")):
        if source.stem not in MODULES or source.stem in tried:
            continue
        document = json.loads(source.read_bytes())
        if not (designs := list(stored_designs(document["fit"]["predictor"]))):
            continue

        for design in designs:
            design.update(formula=code(tmp_path), products=[[code(tmp_path)]])
        path = tmp_path / source.name
        path.write_text(json.dumps(document))
        result = pavecast("predict", path, *(f"--set={name}=5" for name in INPUTS))

        assert result.code != 0
        assert "not allowed" in result.err, source.stem
        tried.add(source.stem)

    assert {"crack_initiation", "crack_cox", "crack_progression", "iri_increment"} <= tried
    assert not (tmp_path / "written").exists()
