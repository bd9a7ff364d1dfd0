from pavecast.base.memo import remembered
from pavecast.base.warehouse import Warehouse


def test_an_answer_is_kept_only_while_its_file_is_the_same(tmp_path):
    asked = []

    @remembered("numbers")
    def listed(db):
        asked.append(db)
        return [number for (number,) in db.execute("FROM numbers").fetchall()]

    Warehouse().save_query("SELECT 1", tmp_path / "numbers.parquet")
    listed(Warehouse(tmp_path)).append("the caller's own")
    assert (listed(Warehouse(tmp_path)), len(asked)) == ([1], 1)

    Warehouse().save_query("FROM range(2)", tmp_path / "numbers.parquet")
    assert listed(Warehouse(tmp_path)) == [0, 1]

    db = Warehouse()
    for number in (5, 6):
        db.execute(f"CREATE OR REPLACE TABLE numbers AS SELECT {number}")
        assert listed(db) == [number]
