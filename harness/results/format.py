"""What every results file starts with."""

import platform
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from pvbench.harness.results.storage import plain

FORMAT = 2
#: Ends the name of a region in an entry that holds the less usual sign of t.
OTHER_SIGN = " (other sign)"


@dataclass(frozen=True)
class Provenance:
    command: str
    seed: int
    versions: dict[str, str]

    @staticmethod
    def here(command: str, seed: int) -> "Provenance":
        names = ("pvbench", "numpy", "numba", "mpmath", "gmpy2", "matplotlib")
        system = " ".join(
            filter(None, [platform.system(), platform.machine(), *platform.libc_ver()])
        )
        versions = {name: metadata.version(name) for name in names}
        versions |= {"python": platform.python_version(), "system": system}
        return Provenance(command, seed, versions)


def document(provenance: Provenance, **sections: Any) -> dict[str, Any]:
    return {"format": FORMAT, "tool": "pvbench", **plain(provenance), **plain(sections)}


@dataclass(frozen=True)
class StoredSweep:
    name: str
    parameter: str
    values: tuple[float, ...]
    specs: tuple[str, ...]
