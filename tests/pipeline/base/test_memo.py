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


def test_old_answers_give_way_by_size_and_every_warehouse_counts(tmp_path):
    asked = []

    @remembered("numbers", most=5, size=len)
    def repeated(first, second, times):
        asked.append(times)
        return [first.value("FROM numbers") + second.value("FROM numbers")] * times

    for number in (1, 2):
        (tmp_path / str(number)).mkdir()
        Warehouse().save_query(f"SELECT {number}", tmp_path / f"{number}/numbers.parquet")
    one, two = Warehouse(tmp_path / "1"), Warehouse(tmp_path / "2")

    for times in (2, 3, 2, 1, 2, 3, 9, 9):
        repeated(one, one, times)
    assert asked == [2, 3, 1, 3, 9]
    assert repeated(one, two, 9) == [3] * 9
