"""numba's cache files with a checksum, so that a damaged one is compiled again and never run."""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile

DIGEST_BYTES = hashlib.sha256().digest_size


class CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    @classmethod
    def replacing(cls, files: IndexDataCacheFile) -> "CheckedFiles":
        return cls(files._cache_path, files._index_name.removesuffix(".nbi"), files._source_stamp)

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # The kernel is compiled, and works without being kept.
            super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        # After an index is lost its numbers are given out again, so a file says what it holds.
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _save_index(self, overloads: dict[Any, str]) -> None:
        self._save_data(self._index_name, overloads)

    def _load_index(self) -> dict[Any, str]:
        return self._load_data(self._index_name) or {}

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(self._digest(name, content) + content)

    def _load_data(self, name: str) -> Any:
        try:
            stored = Path(self._data_path(name)).read_bytes()
        except OSError:
            return None
        digest, content = stored[:DIGEST_BYTES], stored[DIGEST_BYTES:]
        return pickle.loads(content) if digest == self._digest(name, content) else None

    def _digest(self, name: str, content: bytes) -> bytes:
        """Also differs for another file, another numba and another state of the source."""
        origin = repr((name, self._version, self._source_stamp))
        return hashlib.sha256(origin.encode() + content).digest()
