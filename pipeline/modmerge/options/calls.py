"""The signatures of the public functions, with every option that their `**options` takes."""

import inspect
from collections.abc import Callable
from typing import TypeVar, get_args

from modmerge.options.declarations import declared

Function = TypeVar("Function", bound=Callable[..., object])


def lists_options(function: Function) -> Function:
    """Have `help` and editors show each of a function's `**options`, with its default and its help."""
    signature = inspect.signature(function)
    *own, last = signature.parameters.values()
    kinds = get_args(last.annotation)[0].__annotations__
    options = [option for option in declared() if option.name in kinds]
    for option in options:
        own.append(
            inspect.Parameter(option.name, last.KEYWORD_ONLY, default=option.default, annotation=kinds[option.name])
        )
    vars(function)["__signature__"] = signature.replace(parameters=own)
    listed = "".join(f"\n    {option.name}: {option.metadata['help']}" for option in options)
    function.__doc__ = f"{inspect.getdoc(function)}\n\nOptions:{listed}"
    return function
