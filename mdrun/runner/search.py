"""What Hydra's Optuna sweeper needs checked and prepared."""

import math
import warnings

from omegaconf import DictConfig, ListConfig

from mdrun.errors import InputError
from mdrun.results.tracking.destination import cause_of


def worst_value(sweeper: DictConfig) -> float:
    """What a failed run counts as, so that the search avoids it."""
    stated = sweeper.get("direction", "minimize")
    directions = list(stated) if isinstance(stated, ListConfig) else [stated]
    names = [str(getattr(each, "name", each)) for each in directions]
    if names not in (["minimize"], ["maximize"]):
        raise InputError(
            "A search has one objective, the final gap, so hydra.sweeper.direction is minimize or "
            f"maximize, not {', '.join(names)}. summary.csv has the other figures of every trial."
        )
    return math.inf if names == ["minimize"] else -math.inf


def open_storage(sweeper: DictConfig) -> None:
    """Optuna 2, which the sweeper pins, never commits a new database's version to SQLAlchemy 2."""
    if isinstance(uri := sweeper.get("storage"), str) and not uri.startswith("redis"):
        from optuna.storages import RDBStorage

        warnings.filterwarnings("ignore", module=r"optuna\.storages")
        try:
            RDBStorage(uri, engine_kwargs={"isolation_level": "AUTOCOMMIT"})
        except Exception as error:
            raise InputError(
                f"Cannot open hydra.sweeper.storage: {cause_of(error, uri)}. Give a database "
                "such as sqlite:///study.db, in a folder that exists."
            ) from None
