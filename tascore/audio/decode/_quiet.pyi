from collections.abc import Callable
from typing import Any, TypeVar

_Result = TypeVar("_Result")

def quietly(function: Callable[..., _Result], *arguments: Any) -> tuple[_Result, bool]: ...
