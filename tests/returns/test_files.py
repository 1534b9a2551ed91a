"""From bytes to cells: error cells, stray cells, folders and unusual text."""

import io
import re
import struct
import zipfile

import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter
import xlwt
from pyarrow import parquet

import contagion as cg
from contagion.returns._source import Reading
from contagion.returns.files._open import locate, open_sheets
from tests.returns.saving import as_csv, frame
from tests.support import claims

ROWS = [["lender", "borrower", "amount"], ["A", "B", 10], ["B", "C", 20], ["C", "A", 30]]
CLAIMS = {"A>B": 10, "B>C": 20, "C>A": 30}
PART = "xl/worksheets/sheet1.xml"


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def edited(data, pattern, new, part=PART):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[part], count = re.subn(pattern, new, parts[part])
    assert count
    return zipped(parts)


def xlsx(change=lambda table, other: None):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        table, other = book.add_worksheet("Table"), book.add_worksheet("Other")
        for number, row in enumerate(ROWS):
            table.write_row(number, 0, row)
        other.write("A1", "Cover")
        change(table, other)
    return data.getvalue()


def xls(change):
    book, data = xlwt.Workbook(), io.BytesIO()
    other, table = book.add_sheet("Other"), book.add_sheet("Table", cell_overwrite_ok=True)
    for number, row in enumerate(ROWS):
        for column, cell in enumerate(row):
            table.write(number, column, cell)
    change(table, other)
    book.save(data)
    return data.getvalue()


def ods(c3='office:value-type="float" office:value="20">', below="", other=""):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in ROWS
    ).replace('office:value-type="string"><text:p>20</text:p>', c3)
    content = (
        f'<office:document-content><table:table table:name="Other">{other}</table:table>'
        f'<table:table table:name="Table">{rows}{below}</table:table></office:document-content>'
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def xlsb(more):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + (
            bytes([len(body)]) + body
        )

    def text(string):
        return struct.pack("<I", len(string)) + string.encode("utf-16-le")

    def cell(column, value):
        kinds = {str: (6, text), int: (5, struct.Struct("<d").pack), bytes: (3, bytes)}
        kind, pack = kinds[type(value)]
        return record(kind, struct.pack("<II", column, 0) + pack(value))

    cells = {(r, c): value for r, row in enumerate(ROWS) for c, value in enumerate(row)} | more
    body = b"".join(
        record(0, struct.pack("<I13x", row)) + cell(column, value)
        for (row, column), value in cells.items()
    )
    sheet = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Table"))
    link = '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
    start = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 2)) + record(145)
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": '<Relationships><Relationship Id="rId1" Target="xl/workbook.bin" Type='
            '"http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"'
            "/></Relationships>",
            "xl/workbook.bin": sheet + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": start + body + record(146),
        }
    )


def with_c3(xml):
    return edited(xlsx(), '<c r="C3">.*?</c>', xml)


def far_ods(cells=1):
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    return (
        '<table:table-row table:number-rows-repeated="59995"><table:table-cell/></table:table-row>'
        f'<table:table-row><table:table-cell table:number-columns-repeated="{256 - cells}"/>'
        f"{cell * cells}</table:table-row>"
    )


def claims_in(path, **options):
    return claims(cg.read_returns(path, **options).latest)


REF = with_c3('<c t="e" s="0" r="C3"><v>#REF!</v></c>')
XLS_FORMULA = xls(lambda table, _: table.write(2, 2, xlwt.Formula("15+5")))
NO_TEXT = b"\x03\0\0\0\0\0\xff\xff"
ERRORS = {
    "xlsx": (REF, "#REF!"),
    "no places": (edited(REF, r' r="\w+"', ""), "#REF!"),
    "prefixed": (edited(REF, r"<(/?)(?=\w)", r"<\1x:"), "#REF!"),
    "formula": (xlsx(lambda t, _: t.write_formula("C3", "=1/0", None, "#DIV/0!")), "#DIV/0!"),
    "no value": (with_c3('<c r="C3"><f>15+5</f></c>'), "#NOT"),
    "empty value": (with_c3('<c r="C3"><f>15+5</f><v /></c>'), "#NOT"),
    "shared": (with_c3('<c r="C3" t="str"><f t="shared" si="0"/></c>'), "#NOT"),
    "array": (xlsx(lambda t, _: t.write_array_formula("C3:C4", "{=D3:D4}")), "#NOT"),
    "left as 0": (xlsx(lambda t, _: t.write_formula("C3", "=15+5")), "#NOT"),
    "xls": (xls(lambda t, _: t.row(2).set_cell_error(2, "#REF!")), "#REF!"),
    "xls formula": (XLS_FORMULA.replace(NO_TEXT, b"\x02\0\x07\0\0\0\xff\xff"), "#DIV/0!"),
    "xls no value": (XLS_FORMULA, "#NOT"),
    "xlsb": (xlsb({(2, 2): b"\x17"}), "#REF!"),
    "ods": (
        ods(
            'office:value-type="string" office:string-value="" calcext:value-type="error">'
            "<text:p>Err:502</text:p>"
        ),
        "#ERROR!",
    ),
    "ods as 0": (
        ods(
            'table:formula="of:=1/0" office:value-type="float" office:value="0">'
            "<text:p>#DIV/0!</text:p>"
        ),
        "#DIV/0!",
    ),
    "ods no value": (ods('table:formula="of:=IF(1>0;20)">'), "#NOT"),
}


@pytest.mark.parametrize("kind", ERRORS)
def test_an_error_in_a_cell_that_is_read_stops_and_is_named(write, kind):
    data, text = ERRORS[kind]
    with pytest.raises(cg.InputError, match=rf"cell C3\): '{text}"):
        cg.read_returns(write("e.xlsx", data))


def test_an_error_in_a_cell_that_is_not_read_is_no_matter(write):
    def change(table, other):
        table.write("D1", "remark")
        table.write_formula("D3", "=1/0", None, "#DIV/0!")
        other.write_formula("B2", "=1/0", None, "#DIV/0!")

    assert claims_in(write("e.xlsx", xlsx(change))) == CLAIMS


def test_a_formula_that_was_computed_as_nothing_is_nothing(write):
    def beside_a_result(table, other):
        table.write_formula("C3", "=5-5")
        other.write_formula("B2", "=1+1", None, 2)

    zero = xlsx(lambda table, _: table.write_formula("C3", "=5-5"))
    saved_by_excel = edited(zero, ' fullCalcOnLoad="1"', "", "xl/workbook.xml")
    for data in (saved_by_excel, xlsx(beside_a_result)):
        assert claims_in(write("e.xlsx", data)) == {"A>B": 10, "C>A": 30}
    no_text = edited(saved_by_excel, r'"C3">(<f>.*?)<v>0', r'"C3" t="str">\1<v>')
    assert sheet_of(write("e.xlsx", no_text)).grid[2] == ["B", "C", ""]


def sheet_of(path):
    return open_sheets(cg.Source(path), "exposures", lambda row, _: "lender" in row, Reading())[0]


def test_merged_cells(write):
    def change(table, other):
        table.merge_range("F2:F4", "", None)
        table.merge_range("A5:A6", "D", None)
        table.merge_range("B6:C6", "across", None)
        other.merge_range("C1:C3", "", None)

    sheet = sheet_of(write("e.xlsx", xlsx(change)))
    assert sheet.grid[4:] == [["D", "", ""], ["D", "across", ""]]
    assert ((5, 1), (5, 2)) in sheet.book.merged("Table")
    assert sheet.book.rows("Other") == [["Cover"]]
    spanning = 'office:value-type="string" table:number-rows-spanned="2"><text:p>x</text:p>'
    assert sheet_of(write("e.ods", ods(spanning))).grid[3] == ["C", "A", "x"]


def far_xlsx(column, row, value, sheet=1):
    """Written nearby and then moved, since XlsxWriter takes a second to count to the last row."""
    data = xlsx(lambda *sheets: sheets[sheet - 1].write(f"{column}9", value))
    return edited(
        data, f'({column}|<row r=")9"', rf'\g<1>{row}"', f"xl/worksheets/sheet{sheet}.xml"
    )


STRAYS = {
    "xlsx": (far_xlsx("XFD", 1048576, "x"), "XFD1048576"),
    "false size": (edited(far_xlsx("Z", 999999, 1), "A1:Z999999", "A1:C4"), "Z999999"),
    "xls": (xls(lambda t, _: t.write(59999, 255, "x")), "IV60000"),
    "xlsb": (xlsb({(59999, 255): "x"}), "IV60000"),
    "ods": (ods(below=far_ods()), "IV60000"),
}


@pytest.mark.parametrize("kind", STRAYS)
def test_a_stray_cell_is_named_and_takes_no_room(write, kind):
    data, cell = STRAYS[kind]
    path = write("e.xlsx", data)
    with pytest.warns(cg.DataWarning, match=f"in {cell}, far from .* Delete it"):
        assert claims_in(path) == CLAIMS
    assert len(sheet_of(path).grid) == 4


def test_far_cells_stop_if_they_could_be_data_and_are_no_matter_on_another_sheet(write):
    with pytest.raises(cg.InputError, match=r"IU60000.* IV60000"):
        claims_in(write("e.ods", ods(below=far_ods(2))))
    for data in (far_xlsx("XFD", 1048576, 1, sheet=2), ods(other=far_ods(2))):
        assert claims_in(write("e.xlsx", data)) == CLAIMS


def test_a_cell_repeated_without_end_is_past_the_limit(write):
    run = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value="1" '
        'office:value-type="float" table:number-columns-repeated="16384"/></table:table-row>'
    )
    with pytest.raises(cg.InputError, match="reach XFD1000004, is past the limit"):
        claims_in(write("e.ods", ods(below=run)))


@pytest.mark.parametrize("kind", ["csv", "parquet", "glob", "zip"])
def test_folders_named_key_and_value_are_columns(write, kind):
    content = frame(ROWS).to_parquet() if kind == "parquet" else as_csv([*ROWS, [], ["Note: a"]])
    folders = [f"year=2017/quarter={q}/layer={x}" for q in "34" for x in ("repo", "call%20money")]
    files = {f"{folder}/part-0.csv": content for folder in folders} | {"_SUCCESS": b""}
    root = [write(f"layer=above/{name}", data) for name, data in files.items()][-1].parent
    path = {"glob": root / "year=*/**/*.csv", "zip": write("e.zip", zipped(files))}.get(kind, root)
    series = cg.read_returns(path, where={"layer": "call money"})
    assert {str(period): claims(one) for period, one in series.items()} == {
        "2017Q3": CLAIMS,
        "2017Q4": CLAIMS,
    }


def test_a_matrix_takes_only_a_period_from_such_a_folder(write):
    matrix = ",A,B\nA,0,1\nB,2,0\n"
    write("one/period=2017Q3/m.csv", matrix)
    root = write("one/period=2017Q4/m.csv", matrix).parents[1]
    assert claims(cg.read_returns(root)["2017Q3"]) == {"A>B": 1, "B>A": 2}
    with pytest.raises(cg.InputError, match="folder currency=USD"):
        cg.read_returns(write("two/currency=USD/m.csv", matrix).parents[1])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1250"])
def test_bytes_in_parquet_are_text(tmp_path, encoding):
    names = pa.array(["Łódź".encode(encoding)])
    table = pa.table([names, pa.array([b"B"]).dictionary_encode(), [5]], ROWS[0])
    parquet.write_table(table, tmp_path / "e.parquet")
    assert claims_in(tmp_path / "e.parquet", encoding="cp1250") == {"Łódź>B": 5}


@pytest.mark.parametrize(
    "foot", ['\n"Source: an office. ""\n\nRetrieved today\n', '"Note: loans, bonds, and so on\n']
)
def test_a_stray_quote_in_a_note_is_no_matter_unless_data_follows(write, foot):
    text = as_csv(ROWS).decode() + foot
    assert claims_in(write("e.csv", text)) == CLAIMS
    with pytest.raises(cg.InputError, match="a quote opens"):
        claims_in(write("e.csv", text + "A,C,5\n"))


@pytest.mark.parametrize(
    "text",
    [
        '"lender","borrower","amount"\n"7","A","B",10\n"2","B","C",20\n"3","C","A",30\n',
        '"lender" "borrower" "amount"\n"1" "A" "B" 10\n"2" "B" "C" 20\n"3" "C" "A" 30\n',
        "lender\tborrower\tamount\n1\tA\tB\t10\n2\tB\tC\t20\n3\tC\tA\t30\n",
        '"A","B","C"\n"A",0,10,0\n"B",0,0,20\n"C",30,0,0\n',
        '"A" "B" "C"\n"A" 0 10 0\n"B" 0 0 20\n"C" 30 0 0\n',
        " lender  borrower amount \n A       B            10\nB C 20\n\nC A 30\n",
    ],
)
def test_row_names_and_spaces_as_r_writes_them(write, text):
    assert claims_in(write("e.txt", text)) == CLAIMS


def test_row_names_in_other_tables(write):
    path = write("b.txt", '"capital" "assets"\n"Bank A" 1 10\n"Bank B" 2 20\n')
    assert cg.read_table(path, names=["bank"]).values.tolist()[1] == ["Bank B", 2, 20]
    sheet = sheet_of(write("e.csv", '"lender","amount"\n"1","A",5\n'))
    assert (sheet.headers, sheet.letter(1)) == (["lender", "amount"], "C")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('"lender","borrower","amount"\n"A","B",1,234\n"B","C",2,500\n', "more cells than"),
        ("lender,borrower,amount\n1,2,1,234\n2,3,2,500\n", "more cells than"),
        ("lender borrower amount\nA B 1\nBank C 2 3\n", "row 3: the cells are separated by spaces"),
        ("lender borrower amount\nA B 1\nC 2\n", "row 3: the cells are separated by spaces"),
    ],
)
def test_rows_that_have_split_wrongly_are_still_refused(write, text, message):
    with pytest.raises(cg.InputError, match=message):
        claims_in(write("e.csv", text))


def test_only_a_file_that_could_be_a_return_is_warned_of(write):
    harmless, doubtful = ["notes.docx", "Thumbs.db", "form.toml", "a.PDF"], ["b.xlsx.bak", "c"]
    folder = [write(name, "x") for name in ["a.csv", *harmless, *doubtful]][-1].parent
    reading = Reading()
    assert locate(str(folder), reading) == ([folder / "a.csv"], None)
    said = {finding.level: finding.message for finding in reading.findings}
    assert all(name in said["note"] and name not in said["warning"] for name in harmless)
    assert "b.xlsx.bak" in said["warning"]


def test_a_gexf_edge_without_a_weight_weighs_one(tmp_path):
    path = tmp_path / "n.gexf"
    cg.Network.from_frames(pd.DataFrame(ROWS[1:], columns=ROWS[0])).save(path)
    path.write_text(path.read_text().replace('weight="20.0"', ""))
    assert claims(cg.Network.load(path)) == CLAIMS | {"B>C": 1}
