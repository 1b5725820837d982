"""What makes a function one of the public Python interface."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import ParamSpec, TypeVar, get_args

from modmerge.runtime.errors import ModmergeError
from modmerge.runtime.options import Options
from modmerge.runtime.wording import from_python, with_keywords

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
            error.args = (with_keywords(str(error)),)
            raise
        finally:
            from_python.reset(token)

    signature = inspect.signature(function)
    if (last := signature.parameters.get("options")) is not None:
        own = list(signature.parameters.values())[:-1]
        kinds = get_args(last.annotation)[0].__annotations__
        options = [option for option in fields(Options) if option.name in kinds]
        own += [
            inspect.Parameter(o.name, last.KEYWORD_ONLY, default=o.default, annotation=kinds[o.name]) for o in options
        ]
        vars(call)["__signature__"] = signature.replace(parameters=own)
        listed = "".join(f"\n    {option.name}: {option.metadata['help']}" for option in options)
        call.__doc__ = f"{inspect.getdoc(function)}\n\nOptions:{with_keywords(listed)}"
    return call
