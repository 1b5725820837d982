"""The signatures of the public functions, with every option that their `**options` takes."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar, get_args

from modmerge.options.declarations import declared
from modmerge.runtime.errors import ModmergeError
from modmerge.runtime.respelling import from_python, respelled

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def public(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Its errors and notices name keywords, and `help` spells out its `**options`."""

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        token = from_python.set(True)
        try:
            return function(*arguments, **keywords)
        except ModmergeError as error:
            error.message = respelled(error.message)
            raise
        finally:
            from_python.reset(token)

    signature = inspect.signature(function)
    if (last := signature.parameters.get("options")) is not None:
        own = list(signature.parameters.values())[:-1]
        kinds = get_args(last.annotation)[0].__annotations__
        options = [option for option in declared() if option.name in kinds]
        own += [
            inspect.Parameter(o.name, last.KEYWORD_ONLY, default=o.default, annotation=kinds[o.name]) for o in options
        ]
        vars(call)["__signature__"] = signature.replace(parameters=own)
        listed = "".join(f"\n    {option.name}: {option.metadata['help']}" for option in options)
        call.__doc__ = f"{inspect.getdoc(function)}\n\nOptions:{listed}"
    return call
