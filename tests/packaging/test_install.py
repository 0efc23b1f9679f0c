"""Build the last commit as users would, and run the README's commands from the result: ``pytest -m packaging``."""

import asyncio
import json
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from . import readme
from .readme import ROOT
from .test_metadata import CONDA_NAMES

pytestmark = pytest.mark.packaging
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def run(*command, cwd=None):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def environment_with(folder, *requirements, python=sys.executable):
    run(python, "-m", "venv", folder)
    run(folder / "bin/pip", "install", "-q", *requirements)
    return folder


def assert_readme_works(prefix):
    assert (prefix / "bin/tascore").exists()
    (folder := prefix.parent / "study").mkdir()
    readme.assert_works(prefix / "bin/python", folder)


@pytest.fixture
def clone(tmp_path):
    run("git", "clone", "-q", ROOT, tmp_path / "clone")
    return tmp_path / "clone"


def test_the_sdist_gives_a_wheel_that_runs_on_the_oldest_dependencies_even_inside_a_clone(clone, tmp_path):
    # The oldest dependencies have no wheels for later Pythons.
    if not (python := shutil.which("python3.11")):
        pytest.skip("needs python3.11 on the PATH")
    run(environment_with(tmp_path / "builder", "build", python=python) / "bin/python", "-m", "build", clone)
    (wheel,) = (clone / "dist").glob("*.whl")
    assert {"tascore/py.typed", "tascore/support/_cpu.pyi", "tascore/features/paper.npz"} <= set(
        zipfile.ZipFile(wheel).namelist()
    )
    oldest = [requirement.replace(">=", "==") for requirement in PYPROJECT["project"]["dependencies"]]
    prefix = environment_with(tmp_path / "user", "--only-binary=:all:", wheel, *oldest, python=python)
    assert_readme_works(prefix)
    assert str(prefix) in run(prefix / "bin/python", "-c", "import tascore.index as i; print(i.__file__)", cwd=clone)


def test_a_git_url_installs_with_the_newest_dependencies(clone, tmp_path):
    assert_readme_works(environment_with(tmp_path / "user", f"git+{clone.as_uri()}"))


def stand_in_channel(folder):
    """Offer what pip installed as conda packages, so that the recipe can be built with no conda channel in reach."""
    import rattler.index
    import rattler_build

    requirements = PYPROJECT["project"]["dependencies"] + PYPROJECT["build-system"]["requires"]
    libraries = environment_with(folder / "libraries", *requirements)
    installed = json.loads(run(libraries / "bin/pip", "list", "--format=json"))
    versions = {CONDA_NAMES.get(item["name"].lower(), item["name"].lower()): item["version"] for item in installed}
    versions |= {"python": sys.version.split()[0], "gcc_linux-64": "12", "sysroot_linux-64": "2.17"}
    site = f"lib/python{PYTHON}/site-packages"
    files = {
        "python": {
            "pyvenv.cfg": (libraries / "pyvenv.cfg").read_text(),
            f"{site}/libraries.pth": str(libraries / site),
        },
        "pip": {"bin/pip": '#!/bin/sh\nexec "$(dirname "$0")/python" -m pip "$@"\n'},
    }
    for subfolder in ("linux-64", "noarch"):
        (folder / "channel" / subfolder).mkdir(parents=True)
    for name, version in versions.items():
        for relative, text in files.get(name, {f"share/{name}": "A stand-in."}).items():
            (path := folder / name / relative).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
            path.chmod(0o755)
        if name == "python":
            (folder / "python/bin").mkdir()
            for alias in ("python", f"python{PYTHON}"):
                shutil.copy(Path(sys.executable).resolve(), folder / "python/bin" / alias)
        rattler_build.assemble_package(
            name, version, "linux-64", "0", folder / "channel/linux-64", files_dir=folder / name
        )
    asyncio.run(rattler.index.index_fs(folder / "channel"))
    return (folder / "channel").as_uri()


def test_the_conda_recipe_builds_passes_its_tests_and_installs(clone, tmp_path):
    import rattler
    import rattler_build

    channel = stand_in_channel(tmp_path)
    variants = {
        "python": [PYTHON],
        "c_compiler": ["gcc"],
        "c_compiler_version": ["12"],
        "c_stdlib": ["sysroot"],
        "c_stdlib_version": ["2.17"],
    }
    (variant,) = rattler_build.Stage0Recipe.from_file(clone / "recipe/recipe.yaml").render(
        rattler_build.VariantConfig(variants)
    )
    tools = rattler_build.ToolConfiguration(test_strategy="native")
    variant.run_build(tool_config=tools, output_dir=tmp_path / "output", channels=[channel])

    async def install():
        records = await rattler.solve([(tmp_path / "output").as_uri(), channel], ["tascore"])
        await rattler.install(records, tmp_path / "prefix", cache_dir=tmp_path / "cache", show_progress=False)

    asyncio.run(install())
    assert_readme_works(tmp_path / "prefix")
