"""Each model publishes a fingerprint of the fits that it scored. Hidden data must not move it."""

import shutil

import pytest

import pavecast.ingest.raw.ingest as ingest_stage
from pavecast import open_release
from pavecast.models.registry import MODULES
from pavecast.orchestration.cache import NetworkWork
from pavecast.release.loaded_model import read_model_file
from pavecast.settings import load_settings

FITTED = ("validated", "unvalidated")

# The simulated LTPP network has no condition index.
OF_CONDITION = ("condition_curve", "time_to_trigger", "distress_risk")
NETWORKS = {"ltpp": [name for name in MODULES if name not in OF_CONDITION], "mto": OF_CONDITION}


def damage(db, hidden):
    """Change every kind of record for which `hidden(its year)` holds."""
    db.execute(
        "UPDATE surveys SET iri_m_km = iri_m_km * 1.7, "
        "alligator_pct = alligator_pct / 3, "
        "longitudinal_pct = longitudinal_pct / 2, rut_mm = rut_mm * 2, pci = pci * 0.8, "
        "cracked_slabs_pct = cracked_slabs_pct / 2, "
        f"punchout_count = punchout_count * 2 WHERE {hidden('year(survey_date)')};"
        f"UPDATE traffic SET esal = esal * 3, aadt = aadt * 3 WHERE {hidden('year')};"
        f"UPDATE climate SET min_temp_c = min_temp_c - 9 WHERE {hidden('year')};"
        f"DELETE FROM works WHERE year(work_date) % 3 = 0 AND {hidden('year(work_date)')};"
    )


def refitted(demo_project, folder, network, hidden, monkeypatch):
    shutil.copytree(demo_project / "extracts" / network, folder / "extracts" / network)
    shutil.copy(demo_project / "pavecast.toml", folder)
    ingest = ingest_stage.ingest
    monkeypatch.setattr(
        ingest_stage, "ingest", lambda db, *rest: (ingest(db, *rest), damage(db, hidden))
    )

    work = NetworkWork(load_settings(folder), network)
    folders = work.folders(work.begin())
    models = NETWORKS[network]
    needed = {"contracts", *models, *(step for name in models for step in work.steps[name].reads)}
    for step in work.steps:
        if step in needed:
            work.run(step)
    return {name: read_model_file(folders[name] / f"{name}.json").fit for name in models}


def assert_unmoved(before, after, fingerprint):
    assert {name: fit.statistics[fingerprint] for name, fit in after.items()} == {
        name: before[name].fit.statistics[fingerprint] for name in after
    }

    # The published fits use all the data, so they show that the change reached the models.
    assert [name for name in after if after[name].parameters == before[name].fit.parameters] == []


def test_these_networks_cover_every_model(demo_project):
    models = open_release(demo_project).models
    assert set(MODULES) == {
        name
        for network, names in NETWORKS.items()
        for name in names
        if models[network][name].status in FITTED
    }


@pytest.mark.parametrize("network", NETWORKS)
def test_held_out_sites_change_nothing_in_the_scored_fit(
    demo_project, tmp_path, network, monkeypatch
):
    release = open_release(demo_project)
    sections = release.query(
        "SELECT section_id FROM sections JOIN sites USING (network, site_id) "
        "WHERE held_out AND network = ?",
        [network],
    )
    held_out = f"section_id IN {tuple(sections['section_id'])}"

    after = refitted(demo_project, tmp_path, network, lambda year: held_out, monkeypatch)

    assert_unmoved(release.models[network], after, "unseen_sites_fit")


@pytest.mark.parametrize("network", NETWORKS)
def test_later_years_change_nothing_in_the_scored_fit(demo_project, tmp_path, network, monkeypatch):
    (cutoff,) = demo_project.glob(f".work/{network}/earlier_years-*/cutoff.txt")
    last_year = cutoff.read_text()[:4]

    after = refitted(
        demo_project, tmp_path, network, lambda year: f"{year} > {last_year}", monkeypatch
    )

    assert_unmoved(open_release(demo_project).models[network], after, "later_years_fit")
