import signal

import pytest

from pavecast.base.warehouse import Warehouse
from pavecast.models.run import attempt


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="it needs a timer's signal")
def test_ctrl_c_during_a_query_stops_the_run_and_fails_no_model():
    def long_query():
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        return db.value("SELECT sum(hash(range)) FROM range(10_000_000_000)")

    usual = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with Warehouse(threads=1) as db, pytest.raises(KeyboardInterrupt):
            attempt(long_query)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
