from aifa.harness.config import load_config

__all__ = ["load_config"]
