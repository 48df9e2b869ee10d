"""The fields that every results file has: its format, and how it was made."""

import platform
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from pvbench.harness.results.storage import plain

FORMAT = 2
#: An audit stores each sign of t in an entry of its own. For the less usual sign, this is added
#: to the name of the region.
OTHER_SIGN = " (other sign)"


@dataclass(frozen=True)
class Provenance:
    """What is needed to make the same results again."""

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
    """Says which stored specs form a sweep: `specs[i]` has the parameter at `values[i]`."""

    name: str
    parameter: str
    values: tuple[float, ...]
    specs: tuple[str, ...]
