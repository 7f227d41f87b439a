"""Standard output and error that nobody reads, as after `2>&1 | head` or `>&-`."""

import os
import sys


def outlive_readers() -> None:
    """From here on, neither a closed stream nor a note that cannot be written stops the work."""
    for number, name in enumerate(("stdout", "stderr"), 1):
        if getattr(sys, name) is None:  # Or else the next file that is opened takes its number.
            os.set_inheritable(os.dup2(os.open(os.devnull, os.O_WRONLY), number), True)
            setattr(sys, name, os.fdopen(number, "w", closefd=False))
    # Beneath the buffer, if there is one, as it would keep the bytes and fail at every flush.
    raw = getattr(buffer := getattr(sys.stderr, "buffer", None), "raw", buffer)

    def write(data: bytes) -> object:
        try:
            return type(raw).write(raw, data)  # type: ignore[union-attr]
        except OSError:
            return len(data)

    if raw is not None:  # A launcher may have put a stream of its own in place.
        raw.write = write
