"""Small tables, and the many ways in which people save them."""

import bz2
import csv
import gzip
import io
from dataclasses import dataclass

import numpy as np
import openpyxl

from mdrun.data import reading
from mdrun.data.dataset import load_dataset
from mdrun.data.source import Source

NAMES = ["Größe", "net income", "share", "visits", "age"]


def load(path, kind="class", portfolio=False, prices=False, **keys):
    reading._kept.clear()
    return load_dataset(Source(str(path), **keys), kind, portfolio, prices)


def numbers(seed=0, rows=12, columns=4):
    random = np.random.default_rng(seed)
    values = (random.normal(size=(rows, columns)) * [10, 5000, 1, 1e6, 1][:columns]).round(2)
    values[0] = values[0].round() + 0.25  # Shows the decimal mark beyond doubt.
    return values, np.resize([1.0, -1.0, -1.0], rows)


@dataclass
class Style:
    delimiter: str = ","
    decimal: str = "."
    thousands: str = ""
    percent: bool = False
    encoding: str = "utf-8"
    line_end: str = "\n"
    labels: tuple = ("no", "yes")
    header: bool = True
    quote_all: bool = False
    padding: str = ""
    sep_line: bool = False
    title: bool = False
    blanks: bool = False
    first_column: str = ""
    packing: str = ""

    def number(self, value, column):
        is_percent = self.percent and column == 0
        text = f"{100 * value:,.0f}%" if is_percent else f"{value:,.2f}"
        return text.translate({ord(","): self.thousands, ord("."): self.decimal})

    def grid(self, values, signs):
        rows = [
            [*map(self.number, row, range(9)), self.labels[int(sign > 0)]]
            for row, sign in zip(values, signs, strict=True)
        ]
        for i, row in enumerate(rows):
            row[-1] = row[-1].upper() if i % 4 == 1 else row[-1]
            index = [str(i)] * self.header  # Without a header, a count is data.
            row[:0] = {"": [], "index": index, "date": [f"{i + 1:02}.03.2024"]}[self.first_column]
        if self.header:
            first = {"": [], "index": [""], "date": ["when"]}[self.first_column]
            rows.insert(0, [*first, *NAMES[: values.shape[1]], "Outcome"])
        rows = [[f"{self.padding}{cell}{self.padding}" for cell in row] for row in rows]
        if self.blanks:
            rows = [[*row, ""] for row in rows]
            rows[3:3] = [[""] * len(rows[0]), [], ["  "]]
        return [["Survey results"], [], *rows] if self.title else rows

    def text(self, values, signs):
        out = io.StringIO()
        if self.sep_line:
            out.write(f"sep={self.delimiter}{self.line_end}")
        quoting = csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL
        writer = csv.writer(
            out, delimiter=self.delimiter, lineterminator=self.line_end, quoting=quoting
        )
        writer.writerows(self.grid(values, signs))
        pack = {"": bytes, "gz": gzip.compress, "bz2": bz2.compress}[self.packing]
        return pack(out.getvalue().encode(self.encoding))


def workbook(*sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def stored(save, *arguments, **keys):
    save(out := io.BytesIO(), *arguments, **keys)
    return out.getvalue()
