from aifa.harness.plotting import panels

__all__ = ["panels"]
