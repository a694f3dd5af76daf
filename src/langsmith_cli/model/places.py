"""The names that saved runs can have, besides a path."""

DEMO = "demo"
STDIN = "-"
_OBJECT_STORES = tuple(f"{name}://" for name in ("s3", "s3a", "gs", "gcs", "r2", "az", "azure", "abfss", "hf"))


def is_object_store(text: str) -> bool:
    return text.startswith(_OBJECT_STORES)


def is_pipe(text: str) -> bool:
    return text == STDIN or text.startswith(("/dev/stdin", "/dev/fd/", "/proc/self/fd/"))
