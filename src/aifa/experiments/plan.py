from aifa.harness.cells import covers

__all__ = ["covers"]
