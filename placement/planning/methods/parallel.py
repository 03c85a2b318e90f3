"""The old place of `placement.parallel`."""

from placement.parallel import Channel, as_executor, cores, run_all

__all__ = ["Channel", "as_executor", "cores", "run_all"]
