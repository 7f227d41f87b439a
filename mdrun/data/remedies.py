"""Refusals that carry their remedy as keys, so that all of a file's faults are told at once."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from mdrun.data.source import Source, listed
from mdrun.errors import InputError
from mdrun.support import system

Keys = dict[str, Any]  # Of Source. A list adds to the user's own.

OPEN_LABEL = object()  # As Source.label: any column may be it, so all are checked as features.
_MOST_TOLD = 12
_BARE = re.compile(r"(?i)(?!(?:true|false|null|inf|nan)$)[a-z][a-z0-9_]*", re.ASCII)


class RefusalError(InputError):
    """`keys` get past it. `choice` is what only the user can say, if they amount to a guess."""

    def __init__(
        self, message: str, keys: Keys | None = None, choice: str = "", is_offered: bool = True
    ) -> None:
        super().__init__(message)
        self.keys, self.choice = keys or {}, choice
        self.is_offered = is_offered  # Otherwise the keys serve only to read on.
        self.others: Sequence[InputError] = ()  # Found in the same pass.


class LabelError(InputError):
    """The column that is taken as the label cannot serve as it stands."""

    choice = (
        "Only you can say which column is the label, so add problem.label=NAME. For more than "
        "two classes, add problem.positive=CLASS too."
    )


class WordsAsLabelError(LabelError):
    """The label holds classes, and the problem fits numbers."""

    choice = "Only you can say which column is the label, so add problem.label=NAME."


class NothingLeftError(InputError):
    """Every feature or every row has been left out."""


def with_all_faults(first: InputError, typed: Source, read: Callable[[Source], Any]) -> InputError:
    """Tries each remedy and reads on. What it reads is thrown away, so no run uses a remedy."""
    faults: list[InputError] = []
    choices: list[str] = []
    offered: Keys = {}
    source, error, is_settled = typed, first, False
    while not is_settled:
        before = source
        for fault in (error, *getattr(error, "others", ())):
            faults.append(fault)
            if remedy := _remedy(fault, source):
                source = replace(source, **_merged(source, remedy.keys))
                choices.append(remedy.choice)
                if remedy.is_offered:
                    offered |= {key: getattr(source, key) for key in remedy.keys}
        if source == before:
            break
        try:
            read(source)
            is_settled = True
        except InputError as later:
            error = later
    causes = list(dict.fromkeys(map(str, faults)))
    if len(causes) == 1 and not offered:
        return first
    if not is_settled and offered and isinstance(error, NothingLeftError):
        offered, causes = {}, causes[:-1]  # The last is no fault of the file, but of the remedies.
        choices = [
            "Leaving out all that is at fault would leave nothing to run on, so only you can "
            "say how to mend it. If the columns were not told apart, set problem.delimiter."
        ]
    elif not is_settled:
        choices.append(
            "The keys do not settle the last fault, and it may hide others. Only you can say "
            "which of its remedies suits your data."
        )
    kind = WordsAsLabelError if WordsAsLabelError in map(type, faults) else InputError
    return kind(_report(causes, offered, choices))


def as_arguments(keys: Keys) -> str:
    """For pasting into a shell."""
    return system.command_line(f"problem.{key}={_spelt(value)}" for key, value in keys.items())


def _remedy(fault: InputError, source: Source) -> RefusalError | None:
    if isinstance(fault, LabelError) and source.label is None:
        return RefusalError("", {"label": OPEN_LABEL, "test": None}, fault.choice, is_offered=False)
    return fault if isinstance(fault, RefusalError) else None


def _merged(source: Source, keys: Keys) -> Keys:
    merged = dict(keys)
    for key, value in keys.items():
        if isinstance(value, list):
            earlier = listed(getattr(source, key))
            merged[key] = earlier + [each for each in value if each not in earlier]
    return merged


def _report(causes: list[str], keys: Keys, choices: list[str]) -> str:
    lines = causes
    if len(causes) > 1:
        told = [f"  {number}. {cause}" for number, cause in enumerate(causes, 1)]
        if (hidden := len(told) - _MOST_TOLD) > 1:  # The last are of other kinds than the first.
            told[_MOST_TOLD - 4 : -4] = [f"  … and {hidden:,} more."]
        lines = [f"The data has {len(causes):,} faults.", *told]
    if keys:
        lines += ["Add these keys at the end of your command:", f"  {as_arguments(keys)}"]
    return "\n".join([*lines, *filter(None, dict.fromkeys(choices))])


def _spelt(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_spelt, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str) or _BARE.fullmatch(value):
        return str(value)
    mark = "'" if system.IS_WINDOWS else '"'  # PowerShell may eat double quotes.
    return system.in_quotes(system.uninterpolated(value), mark)
