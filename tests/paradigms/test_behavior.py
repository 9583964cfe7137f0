from dataclasses import fields

from paradigms.process.behavior import BehaviorTable, Row
from tests.paradigms.driver import read_table


def row(**values):
    return Row(**{field.name: None for field in fields(Row)} | values)


def test_an_existing_table_is_kept_and_text_stays_text(tmp_path):
    (tmp_path / "b.tsv").write_text("earlier")
    table = BehaviorTable(str(tmp_path / "b.tsv"), print)
    table.add(row(question="=1+1\t?", cue_stamp=12_345_678.123456))
    (read,) = read_table(tmp_path / "b-2.tsv")
    assert (read["question"], read["cue_stamp"]) == ("'=1+1 ?", "12345678.123456")
    assert (tmp_path / "b.tsv").read_text() == "earlier"


def test_rows_wait_for_a_disk_that_fails_and_the_operator_is_told_once(tmp_path):
    (tmp_path / "disk").write_text("not a folder")
    warnings = []
    table = BehaviorTable(str(tmp_path / "disk" / "b.tsv"), warnings.append)
    table.add(row(trial=1))
    (tmp_path / "disk").unlink()
    table.add(row(trial=2))
    assert [read["trial"] for read in read_table(table.path)] == ["1", "2"]
    assert len(warnings) == 1
    assert "Cannot write" in warnings[0]
