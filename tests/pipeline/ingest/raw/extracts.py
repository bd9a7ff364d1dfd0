"""Write small extracts, and read them into the input tables."""

import io
import tempfile
import tomllib
import zipfile
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.raw.ingest import ingest
from pavecast_contracts.layouts import Source

ONE_SURVEY = {"surveys.csv": "section_id,survey_date,pci\nA,2020-01-01,50\n"}


class Tables(Warehouse):
    def rows(self, sql):
        """Dates come as text, to keep expected rows short."""
        return [
            tuple(str(cell) if hasattr(cell, "year") else cell for cell in row)
            for row in self.execute(sql).fetchall()
        ]

    def rejects(self):
        return self.rows("SELECT line, column_name, value, scope FROM rejected_rows")

    def findings(self):
        return dict(self.rows("SELECT check_name, message FROM reading_findings WHERE NOT passed"))


def write(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read_folder(folder, settings=""):
    tables = Tables(threads=1)
    ingest(tables, Source.model_validate(tomllib.loads(settings)), folder)
    return tables


def read(files, settings=""):
    with tempfile.TemporaryDirectory() as folder:
        return read_folder(write(Path(folder), files), settings)


def xlsx(sheets, formats=None):
    """`formats` gives the first sheet's number formats, by cell."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
            for cell in sheet[sheet.max_row] if "=1+1" in row else ():
                cell.data_type = "s"  # typed as text, not as a formula
    for cell, code in (formats or {}).items():
        workbook.worksheets[0][cell].number_format = code

    workbook.save(stream := io.BytesIO())
    return stream.getvalue()


def parquet(**columns):
    pyarrow.parquet.write_table(pa.table(columns), stream := io.BytesIO())
    return stream.getvalue()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()
