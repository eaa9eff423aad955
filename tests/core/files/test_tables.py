"""One table, saved in many ways, gives the same numbers or an error that names the line."""

import numpy as np
import pytest

from stitcher.core import InputError, StitcherWarning
from stitcher.core.files import tables
from stitcher.core.files.tables import METRES, read_table

ROWS = [[1.5, -2.25, 3.0], [4.0, 5.5, 0.001], [7.0, 8.0, 9.75]]
BODY = "1.5,-2.25,3\n4,5.5,1e-3\n7,8,9.75\n"
PLAIN = "x,y,z\n" + BODY
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "table.csv")

    return read


def points(table):
    columns = [table.find(axis) for axis in "xyz"]
    return table.numbers(columns) * [table.scale(k, METRES) for k in columns]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace(";", " "),
        "sep=;\n" + GERMAN,
        *(PLAIN.replace(",", gap) for gap in (";", "\t", "   ", " , ", "|")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,,\n", "\n  \n")),
        PLAIN.rstrip(),
        PLAIN.replace("-2", "−2"),
        "Scan 3, hall B\n\n" + PLAIN,
        "# one, two, three\nX,Y,Z\n# more\n" + BODY.replace("\n", " # note\n"),
        *(mark + PLAIN for mark in ("# ", "//", "%")),
        "x [m] y [m] z [m]\n" + BODY.replace(",", " "),
        "x (m),y_m,z / m\n" + BODY,
        "x,y,z\nmm,m,m\n1500,-2.25,3\n4000,5.5,1e-3\n7000,8,9.75\n",
        "z,x [cm],y\n3,150,-2.25\n1e-3,400,5.5\n9.75,700,8\n",
        ',x,y,z,label\n0,1.5,-2.25,3,a\n1,4,5.5,1e-3,\n2,7,8,9.75,"b, #c"\n',
        '"x","y","z"\n"1,5","-2,25","3"\n"4","5,5","0,001"\n"7","8","9,75"\n',
    ],
)
def test_layouts(read, text):
    np.testing.assert_allclose(points(read(text)), ROWS, rtol=1e-15)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert points(read("Höhe über Grund\n" + GERMAN, encoding)).tolist() == ROWS


@pytest.mark.parametrize("above", ["", "3\n", "A title\n"])
def test_no_header(read, above):
    table = read(above + BODY)
    assert table.names == ()
    assert table.values.tolist() == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "\n1,two,3\n", r"line 6: column 'y' holds 'two'"),
        (PLAIN + "1,,3\n", r"line 5: column 'y' is empty"),
        (PLAIN + "# note\n1,2,nan\n", r"line 6: column 'z' is empty or not finite"),
        (PLAIN + "1,2\n", "line 5: 2 columns"),
        (PLAIN + "1,2,3,4\n", "line 5: 4 columns"),
        (GERMAN + "1.234;2;3\n", r"line 5: column 'x' holds '1.234'"),
        (GERMAN + "1.234,5;2;3\n", r"line 5: column 'x' holds '1.234,5'"),
        ("x,y,z\n1,5,2,5,3,5\n", "line 1: the header names 3 columns but the rows have 6"),
        ("x,y,X\n" + BODY, "columns 1 .* and 3 .* name the same thing"),
        ("x [furlong],y,z\n" + BODY, "unknown unit 'furlong'"),
        ("x,y,z\n", "no rows of numbers"),
        ("PK\x03\x04\x00 and so on", "not a text table"),
    ],
)
def test_errors(read, text, message):
    with pytest.raises(InputError, match=message):
        points(read(text))


def test_a_comma_that_may_group_thousands_is_reported(read):
    with pytest.warns(StitcherWarning, match="'1,250' as a decimal mark"):
        assert read("1,250\t2\n3\t4\n").values.tolist() == [[1.25, 2], [3, 4]]


def test_missing_points_can_be_let_through(read):
    found = read(PLAIN + "nan,1,2\n").numbers([0, 1], finite=False)
    np.testing.assert_array_equal(found[-1], [np.nan, 1])


@pytest.mark.parametrize("label", ["", ";tree"])
def test_many_blocks_keep_every_bit_and_line(read, monkeypatch, label):
    monkeypatch.setattr(tables, "_BLOCK", 2000)
    rng = np.random.default_rng(0)
    values, lines, numbers = rng.normal(size=(2000, 3)), [], []
    for row in values.tolist():
        if rng.random() < 0.02:
            lines.append(str(rng.choice(["", "# note", ";;"])))
        lines.append(";".join(map(repr, row)).replace(".", ",") + label)
        numbers.append(len(lines))
    table = read("\n".join(lines))
    np.testing.assert_array_equal(table.numbers(range(3)), values)
    assert table.lines.tolist() == numbers
