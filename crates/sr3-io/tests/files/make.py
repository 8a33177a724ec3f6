"""Writes the sample files in this folder, each with the library that people write it with.

Needs imagecodecs, odfpy, openpyxl, pandas, Pillow, polars, pyarrow, scipy, tifffile and xlwt.
"""

import datetime as dt
import decimal
import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.io
import scipy.sparse
import tifffile
import xlwt
from odf import opendocument, table
from PIL import Image

HERE = Path(__file__).parent


def trial():
    """One table in every format."""
    k = np.arange(36)
    frame = pd.DataFrame(
        {
            "dose": np.round(2 + np.sin(k), 3),
            "age": pd.array([None if i == 5 else 20 + i * 7 % 31 for i in k], "Int64"),
            "site": np.array(["north", "south", "Zürich"])[k % 3],
            "treated": k % 4 < 2,
            "day": [dt.date(2024, 2, 20) + dt.timedelta(int(i)) for i in k],
        }
    )
    noise = 0.05 * np.cos(7 * k)
    frame["y"] = np.round(3 * frame.dose + 2 * frame.treated - (frame.site == "south") + noise, 3)
    frame.to_csv(HERE / "trial.csv", index=False)
    frame.to_excel(HERE / "trial.xlsx", index=False)
    frame.to_excel(HERE / "trial.ods", index=False, engine="odf")
    by_pandas = frame.astype({"site": "category"}).set_axis(k**2)
    by_pandas.to_parquet(HERE / "trial.parquet", row_group_size=20)
    pl.from_pandas(frame).write_parquet(HERE / "trial_polars.parquet")
    rows = [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("trial"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, *([as_date] if isinstance(cell, dt.date) else []))
    book.save(HERE / "trial.xls")
    write_xlsb(HERE / "trial.xlsb", rows)


def write_xlsb(path, rows):
    """No library writes it, so this follows Microsoft's description of the records."""

    def record(kind, data=b""):
        def short(n):
            return bytes([n]) if n < 128 else bytes([n & 127 | 128, n >> 7])

        return short(kind) + short(len(data)) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 5)) + record(145)
    for i, row in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", i))
        for j, cell in enumerate(row):
            place = struct.pack("<2I", j, 0)
            if isinstance(cell, bool):
                sheet += record(4, place + bytes([cell]))
            elif isinstance(cell, int | float):
                sheet += record(5, place + struct.pack("<d", cell))
            elif cell is not None:
                sheet += record(6, place + text(str(cell)))
    listed = record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("trial"))
    book = record(131) + record(143) + listed + record(144) + record(132)
    links = (
        '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", links)
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))


def typed_parquet():
    moments = [dt.datetime(1969, 12, 31, 23, 59, 59, 250_000), dt.datetime(2000, 2, 29), None]
    columns = {
        "huge": pa.array([2**63, 1, None], pa.uint64()),
        "half": pa.array(np.array([0.5, -2, 3], "f2")),
        "money": pa.array([decimal.Decimal("-1.25"), decimal.Decimal("1000.10"), None]),
        "point": pa.array([{"x": 1.5}, None, {"x": 3.0}]),
        "marked": pa.array([-999.9, 1, 2], pa.float32()),
        "when": pa.array(moments, pa.timestamp("us")),
        "at": pa.array([dt.time(0, 0), dt.time(13, 5, 1, 500), None]),
        "country": pa.array(["NA", "NA", None]),
        "code": pa.array(["01", "01", "2"]),
        "tags": pa.array([[1], [], [2, 3]]),
    }
    pq.write_table(pa.table(columns), HERE / "types.parquet", compression="gzip")
    frame = pd.DataFrame({"dose": pd.Categorical([0.5, 1, 0.5])})
    frame.to_parquet(HERE / "category.parquet", compression="lz4")
    frame.to_parquet(HERE / "brotli.parquet", compression="brotli")


def sheets():
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "Cover", "Quarterly report"
    times = [dt.datetime(2024, 1, 2, 3, 4, 5, 678_000), dt.time(9, 30), dt.timedelta(hours=30)]
    contents = {
        "merged": [["Title"], ["group", "a", "b"], ["x", 10, 1], [None, None, 2], ["z", 7, None]],
        "times": [["when", "at", "for", "v"], [*times, 1]],
        "text": [["typed", "written"], [1.234, "1,234"], [2.5, "2,000"]],
        "gap": [["a", "b"], [1, 2], [], [3, 4]],
        "formula": [["a", "b"], [1, "=A2*2"], [2, "=A3*2"]],
        "stray": [["a", "b"], [1, 2], [3, 4]],
    }
    for name, rows in contents.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in ("A1:C1", "A3:A4", "B3:B4", "B5:C5"):
        book["merged"].merge_cells(cells)
    book["stray"]["XFD1"] = "note"
    book.save(HERE / "sheets.xlsx")

    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="a & b")
    rows = [table.TableRow(), table.TableRow()]
    rows[0].addElement(table.TableCell(valuetype="float", value=1, numbercolumnsrepeated=2))
    rows[0].addElement(table.TableCell(valuetype="float", value=10, numberrowsspanned=2))
    rows[1].addElement(table.TableCell(valuetype="float", value=2, numbercolumnsrepeated=2))
    rows[1].addElement(table.CoveredTableCell())
    for row in rows:
        sheet.addElement(row)
    document.spreadsheet.addElement(sheet)
    document.save(str(HERE / "merged.ods"))


def arrays():
    a = np.array([[1, 0, -2], [0, 0.5, 0]])
    np.savez_compressed(HERE / "two.npz", A=a.astype("f2"), b=[3, 4])
    scipy.sparse.save_npz(HERE / "csr.npz", scipy.sparse.csr_array(a))
    stored_false = scipy.sparse.csc_array(([True, False], ([0, 1], [0, 1])))
    scipy.io.savemat(HERE / "kinds.mat", {"flags": stored_false, "run": {"A": a}})
    scipy.io.savemat(HERE / "old.mat", {"A": a}, format="4")
    pd.DataFrame(a).rename(columns="x{}".format).to_stata(HERE / "small.dta")


def images():
    def write(name, samples, **options):
        tifffile.imwrite(HERE / name, samples, metadata=None, **options)

    grey = np.arange(6, dtype="u1").reshape(2, 3)
    four = np.dstack([grey, grey + 10, grey + 20, grey * 0 + 51])
    write("infrared.tif", four, photometric="rgb", extrasamples=["unspecified"])
    write("premultiplied.tif", four, photometric="rgb", extrasamples=["assocalpha"])
    write("bands.tif", four[..., :3], photometric="minisblack", planarconfig="contig")
    turned = [(274, "H", 1, 6)]
    write("turned_white.tif", grey, photometric="miniswhite", extratags=turned)
    write("turned_white_float.tif", grey.astype("f4"), photometric="miniswhite", extratags=turned)
    write(
        "no_data.tif",
        np.where(grey == 4, -9999, grey.astype("f4")),
        extratags=[(42113, "s", 0, "-9999")],
    )
    planes = (np.arange(3 * 20 * 18) % 251).astype("u1").reshape(3, 20, 18)
    write(
        "tiled.tif",
        planes,
        photometric="rgb",
        planarconfig="separate",
        tile=(16, 16),
        compression="zlib",
    )
    write("ycbcr.tif", np.full((16, 16, 3), [200, 30, 90], "u1"), compression="jpeg")
    palette = np.outer([257, 514, 0], np.arange(256) % 128).astype("u2")
    write("palette.tif", grey, photometric="palette", colormap=palette)
    Image.fromarray(np.tile(grey % 2 == 1, 3)).save(HERE / "fax.tif", compression="group4")
    with tifffile.TiffWriter(HERE / "preview_first.tif", byteorder=">", bigtiff=True) as file:
        file.write(grey[:1, :1], subfiletype=1, subifds=1)
        file.write(grey)
    with tifffile.TiffWriter(HERE / "stack.tif") as file:
        for page in (grey, grey[:1, :1], grey):
            file.write(page, subfiletype=int(page.size == 1))
    tifffile.imwrite(HERE / "imagej.tif", np.stack([grey.T, grey.T]), imagej=True, truncate=True)
    frames = [Image.fromarray(grey), Image.fromarray(grey + 1)]
    frames[0].save(HERE / "frames.png", save_all=True, append_images=frames[1:])


if __name__ == "__main__":
    for part in (trial, typed_parquet, sheets, arrays, images):
        part()
