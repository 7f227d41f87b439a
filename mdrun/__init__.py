"""Mirror descent experiments, measured against their theoretical bounds.

`public` lists the whole API. It loads on first use, which keeps `mdrun --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.4.0"

if TYPE_CHECKING:
    from mdrun.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # `from mdrun import errors` asks here first, and must not load the mathematics.
        if name[0].isupper() or name in (
            "load",
            "prove",
            "solve",
            "solve_many",
            "stress",
            "sweep",
            "__all__",
        ):
            public = vars(import_module("mdrun.public"))
            names = {key: value for key, value in public.items() if not key.startswith("_")}
            globals().update(names, __all__=list(names))
        if name not in globals():
            raise AttributeError(f"module 'mdrun' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return __getattr__("__all__")
