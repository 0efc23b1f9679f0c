import tomllib

import yaml

import tascore

from .readme import ROOT

CONDA_NAMES = {
    "soundfile": "pysoundfile",
    "soxr": "soxr-python",
    "matplotlib": "matplotlib-base",
    "tzdata": "python-tzdata",
}


def as_conda(requirements):
    return {f"{CONDA_NAMES.get(name, name)} >={least}" for name, least in (r.split(">=") for r in requirements)}


def test_the_recipe_the_environment_and_pyproject_agree():
    pyproject = tomllib.loads((ROOT / "pyproject.toml").read_text())
    recipe, environment = (
        yaml.safe_load((ROOT / name).read_text()) for name in ("recipe/recipe.yaml", "environment.yml")
    )
    needed = as_conda(pyproject["project"]["dependencies"])
    assert set(recipe["requirements"]["run"]) == needed | {"python"}
    assert set(recipe["requirements"]["host"]) == as_conda(pyproject["build-system"]["requires"]) | {"python", "pip"}
    assert needed <= {item for item in environment["dependencies"] if isinstance(item, str)}
    assert recipe["context"]["version"] == tascore.__version__


def test_the_recipe_names_a_compiler_for_every_system():
    variants = yaml.safe_load((ROOT / "recipe/variants.yaml").read_text())
    compilers = {choice["if"]: choice["then"] for choice in variants["c_compiler"]}
    assert compilers.keys() == {choice["if"] for choice in variants["c_stdlib"]}
    assert compilers["win"] >= "vs2022"


def test_every_kernel_has_a_stub():
    kernels = list((ROOT / "tascore").rglob("*.pyx"))
    assert kernels
    assert all(path.with_suffix(".pyi").exists() for path in kernels)
