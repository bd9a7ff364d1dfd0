import pytest

from tests.projects import append, pavecast, tiny_project


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("layuot = 'ltpp'", "networks.north.layuot: there is no such setting"),
        ("layout = ", "line 4"),
        ("[networks.north.models.crack_coxx]", "Did you mean crack_cox?"),
        ("[networks.north.models.crack_cox]\nscale = 'miles'", "crack_cox.scale"),
        ("[networks.north.models.crack_initiation]\nprior = 'no.json'", "no model file"),
        ("[networks.north.schedule]\ncron = 'daily'", "not a cron schedule"),
        ("[networks.north.schedule]\ntimezone = 'Mars/Olympus'", "not a time zone"),
        ("[resources]\nmemory_limit = 'lots'", "not a size"),
        ("[networks.'../up']\nextracts = 'x'", "cannot name a network"),
        ("[networks.North]\nextracts = 'x'", "too alike"),
    ],
)
def test_a_bad_setting_is_named_and_exits_2(tmp_path, text, message):
    append(tiny_project(tmp_path) / "pavecast.toml", text + "\n")

    result = pavecast("run", tmp_path)

    assert result.code == 2
    assert message in result.err


def test_newer_settings_are_refused(tmp_path):
    (tmp_path / "pavecast.toml").write_text("version = 2\nsomething_new = true\n")

    result = pavecast("run", tmp_path)

    assert result.code == 2
    assert "Upgrade pavecast" in result.err


@pytest.mark.parametrize("model", ["crack_cox", "crack_initiation", "iri_increment", "iri_growth"])
def test_a_formula_in_the_settings_cannot_run_code(tmp_path, model):
    marker = tmp_path / "marker"
    formula = f"I(open('{marker.as_posix()}', 'w').write('x'))"
    append(
        tiny_project(tmp_path) / "pavecast.toml",
        f'[networks.north.models.{model}]\nformula = "{formula}"\n',
    )

    result = pavecast("run", tmp_path)

    assert result.code == 2
    assert f"{model}.formula" in result.err and "no such setting" not in result.err
    assert not marker.exists()
