"""The arguments of `generate`: their defaults, their limits, and the graph that they describe."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from modmerge.generators import models
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option

FEWEST_VERTICES = {
    "planted": 2 * models.PLANTED_GROUPS,
    "social": 2,
    "random": 2,
    "rmat": 2,
    "star": 2,
    "bipartite": models.BIPARTITE_HUBS + 1,
    "grid": 4,
}
MOST_VERTICES = 2**31 - 1
DEFAULT_DEGREE = {"planted": 16, "social": 9, "random": 9, "rmat": 9}
MODELS_WITH_GROUPS = ("planted", "social")
_VERTICES, _DEGREE, _Z_OUT = Option("vertices"), Option("degree"), Option("z_out")


@dataclass(frozen=True)
class Recipe:
    model: str
    vertices: int
    degree: float
    z_out: float
    seed: int

    def build(self) -> tuple[models.ModelGraph, models.Vertices]:
        """The graph, and the shuffled id of each of its vertices."""
        n, rng = self.vertices, np.random.default_rng(self.seed)
        n = 1 << (n - 1).bit_length() if self.model == "rmat" else n
        ids = rng.permutation(n)
        rows = int(n * self.degree // 2)
        match self.model:
            case "planted":
                return models.planted(n, self.degree, self.z_out, rng), ids
            case "social":
                return models.social(n, rows, rng), ids
            case "random":
                return models.uniform(n, rows, rng), ids
            case "rmat":
                return models.rmat(n.bit_length() - 1, rows, rng), ids
            case "star":
                return models.hubs(n, 1), ids
            case "bipartite":
                return models.hubs(n, models.BIPARTITE_HUBS), ids
            case _:
                side = math.isqrt(n)
                return models.grid(side), ids[: side * side]


def make_recipe(model: str, vertices: int | None, degree: float | None, z_out: float | None, seed: int) -> Recipe:
    if model not in FEWEST_VERTICES:
        raise InputError(f"there is no model {model!r}; choose from {', '.join(FEWEST_VERTICES)}")
    if degree is not None and model not in DEFAULT_DEGREE:
        raise InputError(f"the degrees of a {model} graph are fixed; ", _DEGREE, f" is for {', '.join(DEFAULT_DEGREE)}")
    if z_out is not None and model != "planted":
        raise InputError(_Z_OUT, f" is for the planted model, not for {model}")
    if vertices is None:
        vertices = 128 if model == "planted" else 10_000
    recipe = Recipe(
        model=model,
        vertices=_integer(_VERTICES, vertices, FEWEST_VERTICES[model]),
        degree=_number(_DEGREE, DEFAULT_DEGREE.get(model, 0) if degree is None else degree),
        z_out=_number(_Z_OUT, 5 if z_out is None else z_out),
        seed=_integer(Option("seed"), seed, 0),
    )
    if recipe.vertices > MOST_VERTICES:
        raise InputError(_VERTICES, f" must be at most {MOST_VERTICES:,}, not {recipe.vertices:,}")
    if model in DEFAULT_DEGREE and recipe.vertices * recipe.degree < 2:
        raise InputError(_DEGREE, f" {recipe.degree:g} gives no edges on {recipe.vertices:,} vertices")
    if model == "planted":
        _check_planted(recipe)
    return recipe


def _check_planted(recipe: Recipe) -> None:
    size = recipe.vertices / models.PLANTED_GROUPS
    z_in = recipe.degree - recipe.z_out
    if z_in < 0:
        raise InputError(
            _Z_OUT, f" {recipe.z_out:g} is a part of ", _DEGREE, f" {recipe.degree:g} and cannot exceed it"
        )
    if z_in > size - 1 or recipe.z_out > recipe.vertices - size:
        raise InputError(
            f"a vertex cannot have {z_in:g} neighbours inside its group of {size:g} and {recipe.z_out:g} outside; "
            "raise ",
            _VERTICES,
            ", or change ",
            _DEGREE,
            " and ",
            _Z_OUT,
        )


def _integer(option: Option, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(option, f" must be a whole number of at least {least}, not {value!r}")
    return int(value)


def _number(option: Option, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= MOST_VERTICES:
        raise InputError(option, f" must be a number from 0 to {MOST_VERTICES:,}, not {value!r}")
    return float(value)
