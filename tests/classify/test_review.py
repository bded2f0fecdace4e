import openpyxl
import pytest

from windrel.classify.workbook import read_corrections
from windrel.errors import InputError

REGISTER = "farm,turbine,rated_power_kw\nA,T1,2000\nB,T1,2000\n"
HOSTILE = ['=HYPERLINK("x")', "{=1+1}", "<r><t>x</t></r>", "+1", "http://example.invalid"]
REPORTS = """turbine,start,text,cost
T1,2020-01-05,Gizmo broken and replaced,100
T1,2020-02-05,Doodad broken and replaced,90000
T1,2020-03-05,Gearbox failed and was replaced,100
T1,2020-04-05,Visitors on site,100
T1,2020-05-05,Annual service,100
"""


@pytest.fixture
def built(project):
    project.put("turbines/t.csv", REGISTER)
    project.put("reports/A/2020.csv", REPORTS)
    project.build("failure_rates")
    return project


def fill(project, text, **values):
    book = openpyxl.load_workbook(project.path / "review.xlsx")
    header, *rows = book["Reports"].rows
    names = [cell.value for cell in header]
    row = next(row for row in rows if row[names.index("text")].value.startswith(text))
    for name, value in values.items():
        row[names.index(name)].value = value
    book.save(project.path / "review.xlsx")


def test_the_costliest_unsure_failure_comes_first(built):
    assert [text.split()[0] for text in built.table("review_queue")["text"]] == ["Doodad", "Gizmo", "Visitors"]


def test_corrections_go_through_excel_and_survive_a_new_export(built):
    assert built.command("review").returncode == 0
    fill(built, "Doodad", correct_subsystem="mse", correct_component="Phase module")
    fill(built, "Gizmo", correct_failure=False)
    assert "2 corrections" in built.command("review").stdout
    for _ in range(2):
        built.build("failure_rates")
        assert not built.errors
        assert built.table("failures")["subsystem", "component"].rows() == [("MSE", "phase_module"), ("MDK", "gearbox")]
        assert built.table("review_queue")["text"].to_list() == ["Visitors on site"]
        header, *rows = REPORTS.splitlines()
        numbered = [f"report_id,{header}", *(f"W{n},{row}" for n, row in enumerate(reversed(rows)))]
        built.put("reports/A/2020.csv", "\n".join(numbered))


def test_a_wrong_value_is_named_and_the_workbook_is_kept(built):
    built.command("review")
    fill(built, "Gizmo", correct_subsystem="MDKK")
    before = (built.path / "review.xlsx").read_bytes()
    result = built.command("review")
    assert result.returncode == 1
    assert "row 3: correct_subsystem cannot be 'MDKK'. Did you mean 'MDK'?" in result.stderr
    assert (built.path / "review.xlsx").read_bytes() == before


def test_a_workbook_edited_outside_its_yellow_columns_is_not_lost(built):
    built.command("review")
    fill(built, "Gizmo", subsystem="MSE")
    edited = (built.path / "review.xlsx").read_bytes()
    assert "no corrections in its yellow columns" in built.command("review").stdout
    built.command("review")
    assert [path.read_bytes() for path in built.path.glob("review-edited-*")] == [edited]


def test_a_workbook_may_gain_a_title_and_have_its_headers_retyped(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "review.xlsx"
    sheet = book.create_sheet("Reports")
    header = ["Farm ", "TURBINE", "start", "Text", "Report key"]
    header += [f"Correct {name}" for name in ("subsystem", "component", "type", "measure", "failure")]
    for row in ([], ["Checked in May"], header, ["A", "T1", "2020-01-05T00:00:00+00:00", "x", "k", "mse", "ｆａｎ"]):
        sheet.append(row)
    book.save(path)
    assert read_corrections(path)["source_row", "correct_subsystem", "correct_component"].rows() == [(4, "MSE", "fan")]
    sheet["K3"] = "correct_type"
    book.save(path)
    with pytest.raises(InputError, match="2 columns named correct_type"):
        read_corrections(path)


def test_report_text_is_never_a_formula(built):
    quoted = (text.replace('"', '""') for text in HOSTILE)
    built.put("reports/B/r.csv", "turbine,start,text\n" + "".join(f'T1,2020-01-05,"{text}"\n' for text in quoted))
    built.build("failure_rates")
    built.command("review")
    cells = [cell for row in openpyxl.load_workbook(built.path / "review.xlsx")["Reports"].rows for cell in row]
    assert set(HOSTILE) <= {cell.value.strip() for cell in cells if cell.data_type == "s"}
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_a_correction_beats_a_code_and_later_ones_add_to_earlier_ones(project):
    project.put("turbines/t.csv", REGISTER)
    project.put("reports/A/r.csv", "turbine,start,component,zeus\nT1,2020-01-05,MDK20,02-08-02 02-09-09-01\n")
    project.put("corrections/A/1.csv", "turbine,start,correct_subsystem,correct_type\nT1,2020-01-05,MSE,corrective\n")
    project.put("corrections/A/2.csv", "turbine,start,correct_subsystem\nT1,2020-01-05,Yaw\nT1,2021-01-01,MDK\n")
    project.build("analysis_status", "failures")
    assert project.table("failures")["subsystem", "component"].rows() == [("MDL", None)]
    assert project.table("analysis_status")["reason"].str.contains("1 corrections match no report.*2.csv, row 3").any()


def test_a_new_vocabulary_file_reclassifies(built):
    (built.path / "vocabularies").mkdir()
    (built.path / "vocabularies" / "ours.toml").write_text('[things]\nMDX = "gizmo"')
    built.build("failures")
    assert built.table("failures")["subsystem"].to_list() == ["MDX", None, "MDK"]
