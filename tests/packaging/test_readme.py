"""What a user gets. ``.ci/run`` runs these tests on a wheel that was built from the sdist."""

import shlex
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

import tascore

from . import readme

FOR_THE_COMPILER = {".pyx", ".pxd", ".pxi", ".h", ".c"}
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")


@needs_posix
def test_the_readme_leads_from_a_folder_of_recordings_to_the_page(tmp_path):
    readme.assert_works(sys.executable, tmp_path)


def test_every_file_of_the_package_is_installed():
    sources, installed = readme.ROOT / "tascore", Path(tascore.__path__[0])
    if installed.samefile(sources):
        pytest.skip("an editable install reads the sources")
    files = [path.relative_to(sources) for path in sources.rglob("*") if path.is_file()]
    needed = [path for path in files if path.suffix not in FOR_THE_COMPILER and "__pycache__" not in path.parts]
    needed += [path.with_suffix(EXTENSION_SUFFIXES[0]) for path in files if path.suffix == ".pyx"]
    assert [path for path in needed if not (installed / path).is_file()] == []


@needs_posix
def test_the_test_of_the_conda_recipe_writes_a_page(tmp_path):
    readme.run(shlex.join([sys.executable, str(readme.ROOT / "recipe" / "check_report.py")]), tmp_path)
    assert (tmp_path / "report.html").exists()
