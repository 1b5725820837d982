"""Asserts on the options that an error names, as data."""

from contextlib import contextmanager

import pytest

import modmerge
from modmerge.runtime.messages import Option


@contextmanager
def refused(*named, **advised):
    """The block raises an InputError that names these options, and says to give those with these values."""
    with pytest.raises(modmerge.InputError) as caught:
        yield caught
    options = caught.value.options
    assert set(named) <= {option.name for option in options}, caught.value
    assert {Option(*item) for item in advised.items()} <= set(options), caught.value
