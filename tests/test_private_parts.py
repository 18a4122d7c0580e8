"""The private parts of libraries that we lean on, for want of public ones.

A failure here means that a library has changed. Its message names the file to adapt.
"""

import inspect
import io
import re
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

from seizurebench.models.stored_classes import CLASSES, check_state, listed_class

ROOT = Path(__file__).parents[1]
EXAMPLES = np.random.default_rng(0).normal(size=(40, 3))
LABELS = np.arange(40) % 4 == 0


@contextmanager
def leaning_on(library, file):
    assert (ROOT / file).is_file()
    try:
        yield
    except Exception as error:
        pytest.fail(f"{library} {version(library)} changed what {file} leans on: {error!r}")


def test_no_other_file_imports_a_private_module():
    modules = r"\w[\w.]*\._|numba\.core\.(?!event)|mlflow\.(store|utils)|joblib\.externals"
    private = re.compile(rf"^ *(from|import) ({modules})", re.MULTILINE)
    found = {
        file.relative_to(ROOT).as_posix()
        for folder in ("benchmark", "datasets", "methods")
        for file in (ROOT / folder).rglob("*.py")
        if private.search(file.read_text("utf-8"))
    }
    assert found == {
        "benchmark/engine/execution/processes.py",
        "benchmark/models/state_checks.py",
        "benchmark/tracking/backend.py",
        "benchmark/tracking/database.py",
        "methods/caching/jit.py",
    }


def doubled(value):
    return 2 * value


def test_numba_keeps_a_kernel_in_our_checked_files(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with leaning_on("numba", "methods/caching/jit.py"):
        from seizurebench.methods.caching.jit import DIGEST_BYTES, kernel, load_compiler

        load_compiler()
        first, second = kernel()(doubled), kernel()(doubled)
        assert first(2) == second(2) == 4
        assert sum(second.stats.cache_hits.values()) == 1, "the kernel was compiled again"
        (data,) = tmp_path.rglob("*.nbc")
        data.write_bytes(bytes(DIGEST_BYTES) + data.read_bytes()[DIGEST_BYTES:])
        third = kernel()(doubled)
        assert third(2) == 4
        assert not third.stats.cache_hits, "a file with a wrong checksum was loaded"


def test_numba_shows_a_functions_options():
    with leaning_on("numba", "benchmark/engine/caching/walk.py"):
        import numba

        compiled = numba.njit(fastmath=True)(doubled)
        assert compiled.__wrapped__ is doubled
        assert compiled.targetoptions["fastmath"]


def test_joblib_lets_us_choose_how_its_workers_start():
    with leaning_on("joblib", "benchmark/engine/execution/processes.py"):
        import joblib
        from joblib.externals.loky.backend import context

        assert "OMP_NUM_THREADS" in joblib.ParallelBackendBase.MAX_NUM_THREADS_VARS
        context.set_start_method("spawn", force=True)
        try:
            assert context.get_context().get_start_method() == "spawn"
        finally:
            context.set_start_method(None, force=True)


def test_hydra_reads_a_files_package_for_us(tmp_path):
    (tmp_path / "mine.yaml").write_text("# @package _global_\nseed: 1\n")
    with leaning_on("hydra-core", "benchmark/config/user_files.py"):
        from seizurebench.config.user_files import _UnicodeSource, search_path

        source = _UnicodeSource("test", search_path(tmp_path))
        assert source.load_config("mine").header == {"package": "_global_"}


def test_mlflow_has_one_switch_for_all_autologging():
    with leaning_on("mlflow", "benchmark/tracking/backend.py"):
        from seizurebench.tracking.backend import autologging_off, import_mlflow

        import_mlflow()
        from mlflow.utils import autologging_utils as autolog

        with autologging_off():
            with autologging_off():
                pass
            assert autolog._AUTOLOGGING_GLOBALLY_DISABLED
        assert not autolog._AUTOLOGGING_GLOBALLY_DISABLED


def test_mlflows_database_has_the_tables_that_we_mend_in_a_moved_workdir(request):
    with leaning_on("mlflow", "benchmark/tracking/database.py"):
        from sqlalchemy import create_engine
        from sqlalchemy import inspect as schema_of

        from seizurebench.tracking.database import LOCATIONS
        from seizurebench.tracking.sqlite_backend import sqlite_uri

        # The fixture is made through MLflow's SqlAlchemyStore.
        engine = create_engine(sqlite_uri(request.getfixturevalue("empty_database")))
        for table, column in LOCATIONS:
            assert column in {found["name"] for found in schema_of(engine).get_columns(table)}
        engine.dispose()


def test_mlflow_fills_its_tables_as_we_do(empty_database):
    """If it does not, runs stay right, but every command pays for importing MLflow."""
    with leaning_on("mlflow", "benchmark/tracking/sqlite_backend.py"):
        from seizurebench.tracking.sqlite_backend import agrees_with_mlflow

        assert agrees_with_mlflow(empty_database.read_bytes())


@pytest.mark.parametrize(
    ("module", "name", "options", "attributes"),
    [
        ("tree", "DecisionTreeClassifier", {}, "tree_"),
        ("ensemble", "GradientBoostingClassifier", {"n_estimators": 2}, "_raw_predict_init"),
        (
            "ensemble",
            "HistGradientBoostingClassifier",
            {"max_iter": 2},
            "_predictors _preprocessor _bin_mapper",
        ),
        ("svm", "SVC", {}, "_impl _sparse _n_support _dual_coef_ _intercept_ _probA _probB"),
        ("neighbors", "KNeighborsClassifier", {}, "_fit_X _y _fit_method _tree"),
        ("cluster", "KMeans", {"n_clusters": 2}, "_n_threads"),
    ],
)
def test_scikit_learn_keeps_the_state_that_we_check(module, name, options, attributes):
    """A check that looks for an attribute of another name would pass any model."""
    with leaning_on("scikit-learn", "benchmark/models/state_checks.py"):
        fitted = listed_class(f"sklearn.{module}", name)(**options).fit(EXAMPLES, LABELS)
        assert [key for key in attributes.split() if not hasattr(fitted, key)] == []
        check_state(fitted)


def test_scikit_learn_has_the_private_classes_that_a_model_may_hold():
    later = {"_TemperatureScaling"}  # Since 1.8, and we allow earlier releases.
    with leaning_on("scikit-learn", "benchmark/models/stored_classes.py"):
        for module, names in CLASSES.items():
            for name in names.keys() - later:
                if module.startswith("sklearn") and "._" in f"{module}.{name}":
                    assert inspect.isclass(listed_class(module, name))


def test_scikit_learn_keeps_the_number_that_gamma_came_to():
    with leaning_on("scikit-learn", "methods/moments.py"):
        from sklearn.svm import SVC

        gamma = SVC(gamma="scale").fit(EXAMPLES, LABELS)._gamma
        assert gamma == pytest.approx(1 / (3 * EXAMPLES.var()))


def test_imbalanced_learn_resamples_through_the_hook_that_we_replace():
    with leaning_on("imbalanced-learn", "methods/learners/oversampling.py"):
        from seizurebench.methods.learners.oversampling import SmallClassSMOTE

        _, labels = SmallClassSMOTE().fit_resample(EXAMPLES[:6], LABELS[:6])  # Too few for SMOTE.
        assert np.bincount(labels).tolist() == [4, 4]


def test_skops_writes_the_layout_that_we_read():
    with leaning_on("skops", "benchmark/models/archive.py"):
        import skops.io
        from sklearn.ensemble import RandomForestClassifier

        from seizurebench.config.catalog import Catalog
        from seizurebench.models.archive import Archive
        from seizurebench.models.trust import Trust

        forest = RandomForestClassifier(2, random_state=0).fit(EXAMPLES, LABELS)
        with ZipFile(io.BytesIO(skops.io.dumps({"forest": forest}))) as file:
            archive = Archive(file, Trust.of(Catalog()))
            read = archive.read(archive.fields["forest"])
        assert (read.predict_proba(EXAMPLES) == forest.predict_proba(EXAMPLES)).all()


def test_mne_keeps_the_stated_units_and_reads_from_the_file_that_we_name(tmp_path):
    with leaning_on("mne", "datasets/files/mne_file.py"):
        import mne

        from support.formats import write_brainvision

        write_brainvision(tmp_path / "a.vhdr", [EXAMPLES[:, 0]], 10, ["Cz"], unit="mV")
        raw = mne.io.read_raw_brainvision(tmp_path / "a.vhdr", verbose="error")
        assert raw._orig_units == {"Cz": "mV"}
        raw._filenames = [(tmp_path / "a.eeg").rename(tmp_path / "b.eeg")]
        assert 1e6 * raw.get_data()[0] == pytest.approx(EXAMPLES[:, 0], rel=1e-5)
