"""The keys that say which data to read, and how."""

import codecs
from dataclasses import dataclass, fields
from typing import Any

from mdrun.errors import InputError
from mdrun.support import checks

BUNDLED = "sklearn:"
_LISTS = ("columns", "drop", "categorical", "na")
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "pipe": "|", r"\t": "\t"}


@dataclass(frozen=True)
class Dialect:
    """How a file is written. None is found out from the file."""

    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    sheet: str | int | None = None
    guess: bool = True  # False keeps a row of units below the header.
    unused: tuple[str | int, ...] = ()  # Columns that a reader may skip, by name or position.
    verbatim: tuple[str, ...] = ()  # Columns whose cells are wanted as written, in lower case.
    expects_sparse: bool = False  # As the run's data was, so LIBSVM rows need no labels.


@dataclass
class Source:
    data: Any = None
    label: Any = None
    label_file: Any = None
    positive: Any = None
    columns: Any = None
    drop: Any = None
    missing: str = "error"
    standardize: bool | str = False
    intercept: bool | str = False
    header: bool | str = "auto"
    delimiter: str = "auto"
    decimal: str = "auto"
    encoding: str = "auto"
    sheet: str | int | None = None
    guess: bool = True
    categorical: Any = "auto"
    na: Any = None
    order: str = "auto"
    returns: bool | str = False
    test: Any = None

    def __post_init__(self) -> None:
        checks.flag("problem.guess", self.guess)
        checks.one_of("problem.order", self.order, ("auto", "date", "file"))
        if self.returns is not False:
            checks.one_of("problem.returns", self.returns, ("fraction", "percent", "ratio"))
        self.na = None if self.na == "none" else self.na
        self.test = None if self.test == "none" else self.test
        if (
            not isinstance(self.test, str | None)
            and not 0 < checks.number("problem.test", self.test) < 1
        ):
            raise InputError(f"problem.test is a file, or a share such as 0.2, not {self.test}.")
        checks.one_of("problem.missing", self.missing, ("error", "drop", "mean", "absent"))
        for key, word in (("intercept", "free"), ("standardize", "scale")):
            if (value := getattr(self, key)) != word and not isinstance(value, bool):
                raise InputError(f"problem.{key} must be true, false or {word}, not {value!r}.")
        for field in fields(self):
            value = getattr(self, field.name)
            if self.data is None and value != field.default:
                raise InputError(f"problem.{field.name} applies to data. Set problem.data too.")
            if isinstance(value, list | dict) and field.name not in _LISTS:
                raise InputError(f"problem.{field.name} takes one value, not {value!r}.")

    @property
    def holds_out_a_share(self) -> bool:
        return isinstance(self.test, float)

    def dialect(self) -> Dialect:
        decimal = checks.one_of("problem.decimal", self.decimal, ("auto", "point", "comma"))
        delimiter = _DELIMITERS.get(self.delimiter, str(self.delimiter))
        if delimiter != "auto" and (len(delimiter.encode()) != 1 or delimiter in '"\r\n'):
            checks.one_of("problem.delimiter", delimiter, ("auto", *list(_DELIMITERS)[:-1]))
        if self.encoding != "auto":
            try:
                "".encode(codecs.lookup(str(self.encoding)).name)
            except LookupError:
                raise InputError(
                    f"problem.encoding cannot be {self.encoding!r}. Try utf-8 or cp1252."
                ) from None
        return Dialect(
            header=None if self.header == "auto" else checks.flag("problem.header", self.header),
            delimiter=None if delimiter == "auto" else delimiter,
            decimal={"point": ".", "comma": ","}.get(decimal),
            encoding=None if self.encoding == "auto" else str(self.encoding),
            sheet=self.sheet,
            guess=self.guess,
        )


def listed(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]


@dataclass(frozen=True)
class SplitRule:
    """How problem.test chooses its share of the rows."""

    seed: int = 0
    is_online: bool = False
