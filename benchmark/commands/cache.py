"""`cache`: see how much finished work is kept, or delete it."""

from seizurebench.config.workdir import split_workdir
from seizurebench.engine.cache import Cache
from seizurebench.terminal import say


def manage(overrides: list[str], clear: bool) -> int:
    workdir, _ = split_workdir([each for each in overrides if each not in ("clear", "status")])
    cache = Cache(workdir / "cache")
    if clear or "clear" in overrides:
        cache.clear()
    say(str(cache.folder))
    for kind, (count, size) in cache.usage().items():
        say(f"  {kind:10}{count:8} entries{size / 1e6:10.1f} MB")
    return 0
