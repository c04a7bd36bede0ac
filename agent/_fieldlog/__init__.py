"""The field log: a node's frames and links on disk, as docs/field-log.md specifies."""

from agent._fieldlog.recorder import record

__all__ = ["record"]
