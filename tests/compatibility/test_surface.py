"""Every flag and setting of every release keeps its default and its choices."""

import pytest

from tests.compatibility import surface
from tests.compatibility.archives import promised


@pytest.mark.parametrize("part", ["commands", "settings"])
def test_nothing_is_taken_away_or_changed(part):
    today = getattr(surface, part)()

    for place, entries in promised()[part].items():
        for name, then in entries.items():
            now = today[place][name]
            for key in ("flags", "choices"):
                assert set(now.get(key, [])) >= set(then.get(key, [])), (place, name)
            assert then.get("required") or not now.get("required"), (place, name)
            assert now.get("values") == then.get("values"), (place, name)
            # A default of None leaves the choice to pavecast.
            assert then.get("default") in (None, now.get("default")), (place, name)
