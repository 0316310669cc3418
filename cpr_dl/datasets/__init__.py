"""Which seconds of which file hold what: the public data, and users' manifests."""

from typing import TYPE_CHECKING

from cpr_dl.lazy import on_demand

if TYPE_CHECKING:
    from cpr_dl.datasets.manifest import read_labels, read_manifest, write_manifest

__all__ = ["read_labels", "read_manifest", "write_manifest"]
__getattr__ = on_demand(__name__)
