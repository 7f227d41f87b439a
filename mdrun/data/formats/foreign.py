"""Formats that mdrun knows by sight and does not read."""

import re

from mdrun.errors import InputError

_AS_CSV = "Save it as CSV or Parquet."
_FORMATS = (
    (rb"\xd0\xcf\x11\xe0", "an old or a locked workbook", "Save it as xlsx, unprotected."),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "Save it with save(..., '-v7'), or as CSV."),
    (rb"# Created by Octave", "in Octave's text format", "Save it as MATLAB's, with save -v7."),
    (rb"\x89HDF", "an HDF5 file", _AS_CSV),
    (rb"RD[XA][23]\n|X\n\0\0\0", "an R data file", "Save it with write.csv."),
    (rb"ARROW1|FEA1", "a Feather file", _AS_CSV),
    (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", "a Stata file", _AS_CSV),
    (rb"\$FL[23]@", "an SPSS file", _AS_CSV),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _AS_CSV),
    (rb"SQLite format 3", "an SQLite database", "Export a table as CSV."),
    (rb"%%MatrixMarket", "a Matrix Market file", "Save it with scipy.sparse.save_npz."),
    (rb"%PDF-", "a PDF document", "Save its table as CSV."),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the data with git lfs pull."),
    (
        rb"(?i)\s*<(?:!doctype|html|\?xml)",
        "an HTML or XML page",
        "Download the data itself as CSV.",
    ),
    (
        rb"(?:[-+]?[\d.]+(?: [^|\n,;]*?)? ?\|(?:[A-Za-z]\S*)? (?:[^|\n]*?[\w.]:[-+.\d]|"
        rb"[A-Za-z_]\S* [A-Za-z_][^|\n]*\n)|[-+]?[\d.]+ (?:[^|\n,;]* )?\|[A-Za-z]\S* \S)",
        "in Vowpal Wabbit's format",
        "Save it as LIBSVM or CSV.",
    ),
)


def refuse(name: str, content: bytes) -> None:
    head = content[:2000]
    for signature, what, remedy in _FORMATS:
        if re.match(signature, head):
            raise InputError(f"{name} is {what}, which mdrun does not read. {remedy}")
