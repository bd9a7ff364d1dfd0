from types import SimpleNamespace

from pavecast.orchestration.gather import _finished_part
from pavecast.orchestration.watch import files_or_fault
from pavecast.plan.example import example
from pavecast.settings import load_settings
from tests.projects import append


def test_changed_commitments_are_news_to_the_sensor_and_to_a_rollback(project):
    path = project / "c.csv"
    path.write_text("section_id,year,treatment\n")
    programme = example("north").replace("years = 10", 'commitments = "c.csv"')
    append(project / "pavecast.toml", programme)
    loaded = load_settings(project)
    work = SimpleNamespace(project=loaded, name="north", folders=lambda _: {}, keys=lambda _: {})

    def seen():
        entry = _finished_part(work, SimpleNamespace(hashes={})).entry
        return files_or_fault(loaded, "north"), entry.inputs

    stamps, inputs = seen()
    append(path, "a,2030,mill_and_overlay\n")
    assert seen()[0] != stamps
    assert seen()[1] != inputs

    path.unlink()
    assert "there is no file" in files_or_fault(loaded, "north")
