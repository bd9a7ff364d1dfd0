import hashlib

import pytest

from pavecast.base.warehouse import Warehouse
from pavecast.history.split import split_sites
from pavecast.history.validation import ValidationSettings


def split(sites, **settings):
    with Warehouse(threads=1) as db:
        db.execute(
            "CREATE TABLE sections AS SELECT 'site ' || (range // 3) AS site_id FROM range(?)",
            [3 * sites],
        )
        split_sites(db, ValidationSettings(**settings))
        return db.frame("FROM sites").set_index("site_id")


def test_a_sites_place_follows_from_the_md5_of_the_seed_and_its_name():
    for site, row in split(50, seed=7, holdout_share=0.3, folds=4).iterrows():
        digest = hashlib.md5(f"7:{site}".encode()).hexdigest()

        assert row["held_out"] == (int(digest[:8], 16) / 2**32 < 0.3)
        assert row["fold"] == int(digest[8:16], 16) * 4 // 2**32


def test_new_sites_move_no_old_one():
    few = split(100)
    assert split(300).loc[few.index].equals(few)


def test_the_held_out_share_and_the_training_folds_are_even():
    sites = split(5_000, holdout_share=0.25, folds=5)
    folds = sites.loc[~sites["held_out"], "fold"].value_counts(normalize=True)

    assert sites["held_out"].mean() == pytest.approx(0.25, abs=0.02)
    assert folds.tolist() == pytest.approx([0.2] * 5, abs=0.02)
