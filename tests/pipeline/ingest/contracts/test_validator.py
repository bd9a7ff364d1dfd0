import sys
from contextlib import ExitStack

import pandas as pd
import pytest

from pavecast.ingest.contracts import suite, validator
from pavecast_contracts.tables import TABLES

TRAFFIC = TABLES["traffic"]
ROWS = pd.DataFrame({"section_id": ["a", "a"], "year": 2001, "aadt": [-1.0, 5.0]}).reindex(
    columns=list(TRAFFIC.names)
)


@pytest.fixture
def process(monkeypatch):
    with ExitStack() as stack:
        with monkeypatch.context() as unimported:
            unimported.delitem(sys.modules, "great_expectations", raising=False)
            stack.enter_context(validator.validator_beside(networks=2))
        started = validator._running[0].process
        yield started
    assert started.returncode is not None


def test_its_own_process_finds_the_same_faults(process, monkeypatch):
    here = suite.run_suite(TRAFFIC, ROWS)
    monkeypatch.setattr(suite, "run_suite", None)

    assert validator.validate(TRAFFIC, ROWS) == here
    assert not validator.is_importing()
    broken = {each.check_name for each in here if not each.passed}
    assert broken == {"contract_unique_key", "contract_possible_range"}


def test_it_ends_after_the_last_network_and_any_further_rules_are_checked_here(process):
    validator.network_checked()
    assert process.poll() is None
    validator.network_checked()

    assert process.wait(60) != 0
    assert validator.validate(TRAFFIC, ROWS) == suite.run_suite(TRAFFIC, ROWS)


def test_an_answer_that_was_not_read_is_never_taken_for_the_next(process, monkeypatch):
    def out_of_memory(process):
        raise MemoryError

    with monkeypatch.context() as faulty:
        faulty.setattr(validator, "_answer", out_of_memory)
        validator.validate(TRAFFIC, ROWS)

    sound = ROWS.tail(1)
    assert all(each.passed for each in validator.validate(TRAFFIC, sound))
