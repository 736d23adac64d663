"""Until its last user imports `methods.onsset.terrain`."""

from detailnet.methods.onsset.terrain import terrain_penalty

__all__ = ["terrain_penalty"]
