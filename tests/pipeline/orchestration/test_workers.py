from pavecast.orchestration.cache import NetworkWork
from pavecast.orchestration.second_process import work_once
from pavecast.settings import load_settings
from tests.projects import tiny_project


def test_it_leaves_the_models_in_the_cache_for_the_run_to_report(tmp_path):
    work = NetworkWork(load_settings(tiny_project(tmp_path)), "north")
    folders, tried = work.folders(work.begin()), set()
    assert not work_once([work], tried)

    for step in ("inputs", "contracts", "cycles", "features", "earlier_years"):
        work.run(step)
    while work_once([work], tried):
        pass
    file = folders["iri_growth"] / "iri_growth.json"
    written, stamp = file.read_bytes(), file.stat().st_mtime_ns

    assert "forecasts" in work.ready()
    assert work.run("iri_growth")[1] is False
    assert file.stat().st_mtime_ns == stamp

    file.unlink()
    work.run("iri_growth")
    assert file.read_bytes() == written
