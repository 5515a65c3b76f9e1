import bz2
import codecs
import gzip
import lzma
import re

import numpy as np
import pytest
from numpy import inf

import problems
from pipeline import QP

MODEL = """\
NAME          SMALL
ROWS
 N  COST
 L  CAP
 G  NEED
 E  SUM
COLUMNS
    X         COST               1.5   CAP                 2.
    X         SUM                 1.
    Y         COST               -3.   NEED                4.
    Y         SUM                 1.
RHS
    RHS       CAP                 5.   NEED                1.
    RHS       SUM                 2.   COST               -7.
RANGES
    RNG       CAP                 3.
BOUNDS
 UP BND       X                   4.
 MI BND       Y
QUADOBJ
    X         X                   2.
    X         Y                   1.
    Y         Y                   6.
ENDATA
"""
EXPECTED = QP([1.5, -3], [[2, 1], [1, 6]], [[2, 0], [0, 4], [1, 1]], [2, 1, 2], [5, inf, 2], [0, -inf], [4, inf], 7)
FREE = re.sub(" +", " ", MODEL)
QUADOBJ = FREE[FREE.index("QUADOBJ") : FREE.index("ENDATA")]
SPACED = MODEL.replace("NEED", "N ED").replace(" X  ", " X 1").replace("    RHS  ", "    RHS 1")
INTEGER = FREE.replace(" Y COST", " M 'MARKER' 'INTORG'\n Y COST").replace("RHS\n", " M 'MARKER' 'INTEND'\nRHS\n")


def edited(old, new):
    assert FREE.count(old) == 1
    return FREE.replace(old, new)


FORMS = {
    "fixed": MODEL,
    "free": FREE,
    "CRLF": MODEL.replace("\n", "\r\n"),
    "CR": MODEL.replace("\n", "\r"),
    "Ctrl-Z": MODEL.rstrip() + "\x1a",
    **{name: MODEL.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "big-endian mark": codecs.BOM_UTF16_BE + MODEL.encode("utf-16-be"),
    "Latin-1": ("* modèle \x85 à\n" + MODEL.replace("CAP", "CÂP")).encode("latin-1"),
    "mark and Latin-1": codecs.BOM_UTF8 + ("* modèle\n" + MODEL).encode("latin-1"),
    "gzip": gzip.compress(MODEL.encode("utf-16")),
    "tabs": FREE.replace(" ", "\t"),
    "lower case": MODEL.lower(),
    "blank lines": "\n" + MODEL.replace("\n", "  \n \n\n"),
    "no final newline": MODEL.rstrip(),
    "no name": FREE.partition("\n")[2],
    "not indented": FREE.replace("\n ", "\n"),
    "all indented": " " + FREE.replace("\n", "\n "),
    "spaces in names": SPACED,
    "no-break spaces": SPACED.replace("  ", " \xa0"),
    "two encodings": MODEL.replace("CAP", "CàP").encode().replace("à".encode(), b"\xe0", 1),
    "spaces and CRLF": SPACED.replace("\n", "\r\n"),
    "no set names": re.sub(" (RHS|RNG|BND) ", " ", FREE),
    "keywords as names": FREE.replace(" X", " NAME").replace(" Y", " ROWS").replace("CAP", "RHS"),
    "comments": edited(" X SUM 1.", "* note\n  * note\n X SUM 1. $ a note of many words, one two three"),
    "dollar names": FREE.replace("NEED", "$NEED"),
    "D exponents": edited("1.5", "0.15D+01").replace("CAP 3.", "CAP 30d-1"),
    "1e20": edited(" MI BND Y", " LO BND Y -1e20\n UP BND Y 1e+30"),
    "Inf": edited(" MI BND Y", " LO BND Y -Infinity\n UP BND Y +inf"),
    "infinite range": edited("CAP 3.", "CAP 3. NEED 1e30"),
    "second N row": edited(" L CAP", " N OTHER\n L CAP").replace("X SUM 1.", "X SUM 1. OTHER 9"),
    "OBJNAME": edited("ROWS\n", "OBJNAME\n COST\nROWS\n N OTHER\n"),
    "scattered column": edited(" X SUM 1.\n", "").replace("RHS\n", " X SUM 1.\nRHS\n"),
    "other triangle": edited(QUADOBJ, "QUADOBJ\n Y Y 6\n Y X 1\n X X 2\n"),
    "QMATRIX": edited(QUADOBJ, "QMATRIX\n Y X 1\n X X 2\n Y Y 6\n X Y 1\n"),
    "QSECTION": edited("QUADOBJ", "QSECTION COST"),
    "Q first": edited(QUADOBJ, "").replace("RHS\n", QUADOBJ + "RHS\n"),
    "Q appended": edited("QUADOBJ", "ENDATA\nNAME SMALL\nQUADOBJ"),
    "text after the end": FREE + "Written on a Monday\n",
    "lazy row": edited(" E SUM", "LAZYCONS\n E SUM"),
    "bzip2": bz2.compress(MODEL.encode()),
    "xz": lzma.compress(MODEL.encode()),
    "empty SOS": edited("ENDATA", "SOS\nENDATA"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_saved_form_is_the_same_problem(form, read, assert_same, capfd):
    assert_same(read(FORMS[form]), EXPECTED)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("head", ["OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\n", "objsense\nmax\n", "*SENSE:Maximize\n"])
@pytest.mark.parametrize("text", [MODEL, SPACED], ids=["plain", "spaced"])
def test_maximizing_keeps_the_data(head, text, read, assert_same):
    assert_same(read(head + text), EXPECTED.replace(maximize=True))


@pytest.mark.parametrize(
    ("entry", "row", "bounds"),
    [
        ("CAP -3", 0, (2, 5)),
        ("CAP 0", 0, (5, 5)),
        ("NEED 3", 1, (1, 4)),
        ("NEED -3", 1, (1, 4)),
        ("SUM 3", 2, (2, 5)),
        ("SUM -3", 2, (-1, 2)),
        ("SUM -1e20", 2, (-inf, 2)),
    ],
)
def test_ranges(entry, row, bounds, read):
    qp = read(edited("CAP 3.", entry))
    assert (qp.row_lower[row], qp.row_upper[row]) == bounds


@pytest.mark.parametrize(
    ("entries", "bounds"),
    [
        ("LO BND Y -2", (-2, inf)),
        ("FX BND Y -2", (-2, -2)),
        ("FR BND Y", (-inf, inf)),
        ("FR BND Y 0", (-inf, inf)),
        ("PL BND Y", (0, inf)),
        ("UP BND Y 0", (0, 0)),
        ("UP BND Y -2\n MI BND Y", (-inf, -2)),
        ("FR BND Y\n UP BND Y 3", (-inf, 3)),
        ("LO BND Y 0\n UP BND Y -2", (0, -2)),
        ("BV BND Y", (0, 1)),
        ("BV Y 1", (0, 1)),
        ("LI BND Y 2\n UI BND Y 5", (2, 5)),
    ],
)
def test_bounds(entries, bounds, read):
    qp = read(edited("MI BND Y", entries), relax=True)
    assert (qp.lower[1], qp.upper[1]) == bounds


SETS = edited("RANGES\n RNG CAP 3.", " MORE CAP 8\n NEED 2\nRANGES\n RNG CAP 3.\nRANGES\n WIDE CAP 4").replace(
    " MI BND Y", " BV 85B X\n MI bnd Y"
)


def test_the_first_of_several_sets_is_read_with_a_warning(read, assert_same):
    with pytest.warns(UserWarning) as caught:
        assert_same(read(SETS), EXPECTED)
    for warning, names in zip(
        caught, ["RHS.*'RHS'.*'MORE'", "RANGES.*'RNG'.*'WIDE'", "'BND'.*'85B'.*bounds="], strict=True
    ):
        assert re.search(names, str(warning.message))


@pytest.mark.filterwarnings("error")
def test_another_set_can_be_chosen(read, refusal):
    qp = read(SETS, rhs="more", ranges="WIDE", bounds="85B", relax=True)
    assert (qp.row_lower.tolist(), qp.row_upper.tolist(), qp.offset) == ([4, 2, 0], [8, inf, 0], 0)
    assert (qp.lower.tolist(), qp.upper.tolist()) == ([0, 0], [1, inf])
    assert "no RHS set 'B'; its sets are 'RHS', 'MORE'" in refusal(SETS, rhs="B")
    assert "bounds=B chooses a set of an MPS file" in refusal("min x\nend", "model.lp", bounds="B")


def test_names_are_kept(read):
    qp = read(SPACED.replace("CAP", "C€P").encode("cp1252"))
    assert (qp.variable_names, qp.row_names) == (("X 1", "Y"), ("C€P", "N ED", "SUM"))


def test_user_cuts_are_left_out(read, assert_same):
    with pytest.warns(UserWarning, match="user cuts"):
        assert_same(read(edited("COLUMNS\n", "USERCUTS\n L CUT\nCOLUMNS\n X CUT 1\n")), EXPECTED)


def test_a_file_is_read_as_its_writer_means_it(read):
    with pytest.warns(UserWarning, match="GLPK"):
        assert read("* Problem:    SMALL\n* Class:      LP\n" + MODEL).offset == -7
    qp = read("* Generated by MPModelProtoExporter\n" + edited("BND Y", "BND Z"))
    assert (qp.variable_names, qp.lower.tolist()) == (("X", "Y", "Z"), [0, 0, -inf])


def test_relaxation(read, refusal, assert_same):
    assert re.search("line 11: 'Y' is an integer.*problem.relax=true", refusal(INTEGER))
    assert_same(read(INTEGER.lower(), relax=True), EXPECTED)
    assert read(INTEGER.replace(" MI BND Y\n", ""), relax=True).upper[1] == 1


@pytest.mark.parametrize("value", [1e-300, 1e-13, 1e16, 1e25])
def test_extreme_coefficients_are_kept(value, read):
    assert read(edited("CAP 2.", f"CAP {value}")).A[0, 0] == value


def test_no_objective_and_no_rows(read):
    assert read("ROWS\n G R\nCOLUMNS\n X R 1\nENDATA").c.tolist() == [0]
    assert read("ROWS\n N C\nCOLUMNS\n X C 1\nQMATRIX\nENDATA").m == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        *(("1.5", word, f"line 8: '{word}' is not a number") for word in ("nan", "1,5", "1.5x", "1_5", "1.5.2", "−1")),
        ("1.5", "1e999", "line 8: the coefficient '1e999' is infinite"),
        ("COST -7.", "COST inf", "line 14: the coefficient"),
        ("CAP 5.", "CAP NaN", "line 13: 'NaN' is not"),
        ("X SUM 1.", "X SUM", "line 9: expected a column"),
        ("X SUM 1.", "X SUN 1.", "line 9: the row 'SUN' is not declared"),
        ("X SUM 1.", "X CAP 0", "line 9: the entry ('CAP', 'X') was already given on line 8"),
        (" G NEED", " G CAP", "line 5: the row 'CAP' is declared twice"),
        (" G NEED", " Z NEED", "line 5: expected N, L, G or E"),
        ("RHS SUM", "RHS CAP", "line 14: the row 'CAP' appears twice"),
        ("RHS SUM 2.", "RHS2 SUN 2.", "line 14: the row 'SUN'"),
        ("RNG CAP", "RNG CUP", "line 16: the row 'CUP'"),
        ("RANGES", "RANGE", "line 15: expected"),
        ("BND Y", "BND Z", "line 19: the column 'Z'"),
        ("MI BND Y", "UP BND X 3", "line 19: 'X' has two upper bounds"),
        ("MI BND Y", "UP BND Y -1", "line 19: 'Y' has a negative upper bound and no lower"),
        ("MI BND Y", "UP BND Y", "line 19: 'Y' is not a number"),
        ("MI BND Y", "XX BND Y", "line 19: expected a bound type"),
        ("MI BND Y", "BV BND Y", "line 19: 'Y' is an integer"),
        ("MI BND Y", "SC BND Y 3", "line 19: semi-continuous"),
        ("QUADOBJ", "QMATRIX", "line 22: the entry ('X', 'Y') is 1.0 but its mirror image is 0.0"),
        ("Y Y 6.", "Y X 1.", "line 23: the entry ('Y', 'X') was already given on line 22"),
        ("QUADOBJ", "QCMATRIX CAP", "line 20: QCMATRIX 'CAP': quadratic constraints"),
        ("QUADOBJ", "QSECTION CAP", "line 20: QSECTION 'CAP': quadratic constraints"),
        ("ENDATA", "SOS\n S1 SOS\nENDATA", "line 25: SOS is not supported"),
        ("ENDATA", "QMATRIX\nENDATA", "line 24: QMATRIX follows an earlier QUADOBJ"),
        ("ENDATA", "ENDATA\n" + FREE, "line 26: ROWS follows an earlier ROWS"),
        ("ROWS", "OBJSENSE BIG\nROWS", "line 2: expected MIN or MAX"),
        ("ROWS", "OBJNAME CAP\nROWS", "'CAP', which is not an N row"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_name_their_line(old, new, message, refusal):
    assert message in refusal(edited(old, new))


def test_a_fault_in_the_fixed_format_names_its_own_line(refusal):
    assert "line 16: '3x' is not a number" in refusal(SPACED.replace("  3.", "  3x"))


def test_every_truncation_is_refused(refusal):
    for length in range(1, len(FREE) - 1):
        assert "truncated" in refusal(FREE[:length])


def test_lines_are_counted_across_pieces(refusal):
    assert "line 20008:" in refusal(("*" * 99 + "\n") * 20000 + edited("1.5", "?"))


@pytest.mark.parametrize("folder", ["netlib", "infeasible"])
def test_agrees_with_highs(folder, data, highs_read, assert_same):
    paths = [path for path in (data / folder).glob("*.mps.gz") if path.stat().st_size < 50_000]  # to keep it quick
    assert paths
    for path in paths:
        assert_same(problems.read(path), highs_read(path), row_tolerance=np.finfo(float).eps)
