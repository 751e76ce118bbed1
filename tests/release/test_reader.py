"""Files as people save them give the clean file's table, or a message with the way out."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from experiments.errors import UserError
from experiments.reading import ReadOptions, read_table

TABLE = pd.DataFrame(
    {"âge": [31.0, 47.0, 52.0, 8.0], "pay": [1.5, -2.25, 0.1 + 0.2, 4e-7], "kids": [0.0, 2, 1, 0]}
)
CLEAN = TABLE.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "Excel's hint": f"sep=;\n{GERMAN}".encode(),
    "title": f"Survey of 2024, second wave\n\n{CLEAN}".encode(),
    "padded title": f"Survey,,\n,,\n{CLEAN}".encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    "quotes": TABLE.to_csv(index=False, quoting=1).encode(),
    "an index": TABLE.to_csv().encode(),
    "trailing commas": CLEAN.replace("\n", ",\n").encode(),
}


def read(content, **options):
    Path("file").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table("file", ReadOptions(**options))


@pytest.mark.parametrize("form", SAVED)
def test_text_forms(form):
    assert read(SAVED[form]).frame.equals(TABLE)


def test_no_header_is_noted():
    loaded = read(BODY)
    assert np.array_equal(loaded.frame, TABLE) and "read as data" in loaded.notes[0]


def test_another_code_page():
    assert (
        read(CLEAN.replace("âge", "возраст").encode("cp1251"), encoding="cp1251").frame.columns[0]
        == "возраст"
    )


def test_binary_forms():
    np.save("t.npy", np.asfortranarray(TABLE.to_numpy().astype(">f8")))
    assert np.array_equal(read_table("t.npy").frame, TABLE)
    TABLE.to_parquet("t.parquet")
    assert read_table("t.parquet").frame.equals(TABLE)
    book = openpyxl.Workbook()
    for row in (["A title"], [], [f" {name} " for name in TABLE], *TABLE.to_numpy().tolist()):
        book.active.append(row)
    book.save("t.xlsx")
    pd.testing.assert_frame_equal(read_table("t.xlsx").frame, TABLE, rtol=1e-15)
    book.create_sheet("more").append([1])
    book.save("t.xlsx")
    with pytest.raises(UserError, match="--sheet"):
        read_table("t.xlsx")
    np.save("t.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(UserError, match="Python objects"):
        read_table("t.npy")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,city\n1,Oslo\n2,Rome\n", "'city' holds text.*--columns"),
        ("a,b,c\n1,x,y\n2,x,y\n", "'b' holds text.*either: 'c'"),
        ("a,b\n1,2\n3,\n5,6\n", "'b' has a missing.*line 3"),
        ("a,b\n1,2\nNA,NA\n5,6\n", "'a' has a missing"),
        ('a\n1\n""\n5\n', "'a' has a missing"),
        ("a;b\n1.234;5\n2.345;6\n", "'a'.*--decimal"),
        ('a,b\n"1,234",5\n"2,345",6\n', "'a'.*--decimal"),
        ("x\n1,5\n2,5\n3,5\n", "--decimal comma"),
        ("a;b\n1,5;5\n2.5;6\n3,5;1\n", "'a'.*correct that cell"),
        ("2019,2020\n1,2\n3,4\n", "--header"),
        ("a,a\n1,2\n3,4\n", "'a' appears twice"),
        ("a,b\n1,2\n3,4,5\n6,7\n8,9\n", "line 3"),
        ("a,b,\n1,2,\n3,4,5\n", "column 3 has values but no name"),
        ("who,b\nx,1\ny,2\nTotal,3\n", "totals"),
        ("a,b\n", "no rows"),
        ("", "no rows"),
        (b"\x1f\x8b\x08", "compressed, but damaged"),
    ],
)
def test_doubt_is_an_error(content, message):
    with pytest.raises(UserError, match=message):
        read(content)


def test_oversized_input_is_refused_unread():
    with open("big.csv", "wb") as file:
        file.truncate(3 * 10**9)
    with pytest.raises(UserError, match=r"3\.0 GB.*limit is 2 GB"):
        read_table("big.csv")


@pytest.mark.parametrize("columns", [["a"], ["a", "b"]])
def test_n_counts_a_person_with_no_values(columns):
    frame = pd.DataFrame(1.5, index=range(20), columns=columns)
    frame.iloc[7] = np.nan
    assert len(read(frame.to_csv(index=False), allow_missing=True).frame) == 20


@pytest.mark.parametrize("odd", ["950.5", "950,5", "1.250.000"])
def test_one_row_cannot_settle_what_the_others_mean(odd):
    with pytest.raises(UserError, match="--decimal"):
        read(f"id;pay\n1;{odd}\n" + "2;2.978\n" * 30)


def test_one_row_cannot_change_a_name():
    assert list(read("âge,who\n1,a\n2,".encode() + b"\xe9\n", columns=["1"]).frame) == ["âge"]


def test_a_quoted_cell_may_span_lines_but_not_rows():
    rest = "d,4\n" * 9
    assert list(read(f'who,b\n"a\nb",1\n{rest}', columns=["b"]).frame["b"]) == [1] + [4] * 9
    with pytest.raises(UserError, match="a quote on line"):
        read(f'who,b\n"a,1\nb,2\n"c",3\n{rest}', columns=["b"])
