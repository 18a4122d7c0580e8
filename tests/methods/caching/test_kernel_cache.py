import pytest

from seizurebench.methods.caching.jit import kernel

DAMAGES = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "one bit": lambda content: content[:-200] + bytes([content[-200] ^ 1]) + content[-199:],
}


def double(x):
    return 2 * x


def comes_from_the_cache(value=21):
    compiled = kernel()(double)
    assert compiled(value) == 2 * value
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert not comes_from_the_cache()
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_again_and_mended(cache, suffix, damage):
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert not comes_from_the_cache()
    assert comes_from_the_cache()


def test_a_file_that_cannot_be_read_or_replaced_is_done_without(cache):
    (file,) = cache.rglob("*.nbi")
    file.unlink()
    file.mkdir()
    assert not comes_from_the_cache()


def test_an_index_that_points_to_code_for_other_types_is_not_followed(cache):
    (index,) = cache.rglob("*.nbi")
    for_integers = index.read_bytes()
    index.unlink()
    assert not comes_from_the_cache(0.25)
    index.write_bytes(for_integers)
    assert not comes_from_the_cache()
