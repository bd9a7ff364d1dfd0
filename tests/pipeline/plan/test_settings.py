import re

import pytest

from pavecast.base.errors import UsageError
from pavecast.orchestration.steps import network_steps
from pavecast.plan.example import commented_example, example
from pavecast.settings import load_settings

NETWORK = '[networks.n]\nlayout = "plain"\nextracts = "x"\n'


def project(folder, text):
    (folder / "pavecast.toml").write_text(NETWORK + text)
    return load_settings(folder)


def test_nothing_of_a_plan_runs_until_the_example_is_uncommented(tmp_path):
    plain = network_steps(project(tmp_path, commented_example("n")), "n")
    uncommented = re.sub(r"(?m)^# ?", "", commented_example("n").split("\n", 1)[1])
    added = network_steps(project(tmp_path, uncommented), "n").keys() - plain.keys()

    assert not any("effects" in name or "programme" in name for name in plain)
    assert {"programme", "iri_m_km_effects"} <= added


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("180_000", "-1", r"mill_and_overlay\.cost_per_km: .*greater than or equal to 0"),
        ("cost_per_km = 180_000", "", "exactly one of `cost_per_km`"),
        ("10_000_000", "-5", "budget: give an amount of 0 or more"),
        ("10_000_000", "[1, 2]", "lists 2 years, and `years` is 10"),
        ("years = 10", 'commitments = "c.csv"', "there is no file"),
        ("years = 10", 'budgets.a = { treatments = ["seal"], budget = 1 }', "covers 'seal'"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, old, new, words):
    with pytest.raises(UsageError, match=words):
        project(tmp_path, example("n").replace(old, new))


def test_a_list_of_budgets_is_cut_or_goes_on_for_other_years(tmp_path):
    text = example("n").replace("years = 10", "years = 2").replace("10_000_000", "[1, 2]")
    programme = project(tmp_path, text).settings.networks["n"].programme
    assert (programme.over(1).budget, programme.over(4).budget) == ([1], [1, 2, 2, 2])
