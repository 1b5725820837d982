"""The objectives. Under each, a join gains the weight between two communities, less a product of their masses.

An objective says what graph it needs, gives the masses of the vertices, and gives the formula of the product. That is
all that the search knows of it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from modmerge_kernels.common.machine import Array

Name = Literal["modularity", "cpm", "directed", "two-mode", "signed"]
# With two masses a vertex, the second is a part of the first. These are the factors of the rest times the rest, of the
# rest times the second, and of the second times the second.
Form = tuple[float, float, float]


class VertexSums(NamedTuple):
    """What is known of a run of vertices, in integer units. An array is empty unless the objective asks for it."""

    degree: Array  # in which a negative weight counts by its sign
    weight: Array  # if it is `by_density`
    out_degree: Array  # if it is `directed`
    is_left: Array  # if it is `two_mode`
    negative_degree: Array  # if it is `signed`


class GraphSums(NamedTuple):
    """What is known of the whole graph, in the same units."""

    total: int  # of all degrees, in which a negative weight counts by its size
    negative: int  # the part of that which is negative
    resolution: float  # if the objective is `by_density`, in these units too
    squared_masses: float  # their sum, if it is `by_density`


class Formula(NamedTuple):
    """Quality is `base`, less the share of the total that is between communities or is expected within them."""

    total: int
    scaled_resolution: float
    form: Form = (1.0, 0.0, 0.0)
    base: float = 1.0
    may_be_disconnected: bool = False  # whether a community may be in several pieces

    def products(self, masses: Array, second_masses: Array) -> Array:
        """Each community's product with itself. Times the scaled resolution, it is twice the weight expected in it."""
        if not len(second_masses):
            squares: Array = masses.astype(float) ** 2
            return squares
        rest, second = (masses - second_masses).astype(float), second_masses.astype(float)
        a, b, c = self.form
        products: Array = a * rest * rest + 2 * b * rest * second + c * second * second
        return products


class Objective:
    """Newman and Girvan's modularity. The others say how they differ from it."""

    name: Name = "modularity"
    title = "Q"  # of its quality
    # What it needs of the graph.
    directed = two_mode = signed = False
    # Whether its resolution is a density, which has no default, and its vertices have weights of their own.
    by_density = False
    mass_is_degree = True
    # If a vertex has a second mass: the names of the columns of that, and of the rest of its mass.
    mass_columns: tuple[str, str] | None = None
    form: Form = (1.0, 0.0, 0.0)

    def __repr__(self) -> str:
        return self.name

    @property
    def has_greedy(self) -> bool:
        """The exact greedy takes one mass a vertex."""
        return self.mass_columns is None

    @property
    def decides_graph(self) -> bool:
        """Whether an input is read as another graph for it."""
        return self.directed or self.two_mode or self.signed

    def mass(self, vertices: VertexSums) -> Array:
        return vertices.degree

    def second_mass(self, vertices: VertexSums) -> Array:
        """Asked only of an objective with `mass_columns`."""
        return vertices.degree[:0]

    def formula(self, graph: GraphSums) -> Formula:
        return Formula(graph.total, graph.resolution / graph.total, self.form)


class _ConstantPotts(Objective):
    """Weight is expected between any two vertices, at the density of the resolution, but not within one."""

    name, title = "cpm", "CPM quality"
    by_density, mass_is_degree = True, False

    def mass(self, vertices: VertexSums) -> Array:
        return vertices.weight

    def formula(self, graph: GraphSums) -> Formula:
        return Formula(graph.total, graph.resolution, base=1 + graph.resolution * graph.squared_masses / graph.total)


class _Directed(Objective):
    """Weight is expected only from what goes out to what comes in."""

    name, title = "directed", "directed Q"
    directed = True
    mass_columns, form = ("out_degree", "in_degree"), (0.0, 2.0, 0.0)

    def second_mass(self, vertices: VertexSums) -> Array:
        return vertices.out_degree


class _TwoMode(Objective):
    """Weight is expected only between the left and the right."""

    name, title = "two-mode", "two-mode Q"
    two_mode = True
    mass_columns, form = ("left_degree", "right_degree"), (0.0, 2.0, 0.0)

    def second_mass(self, vertices: VertexSums) -> Array:
        left_degree: Array = vertices.degree * vertices.is_left
        return left_degree


class _Signed(Objective):
    """The modularity of the positive weights, less that of the negative ones, each by its share of the total."""

    name, title = "signed", "signed Q"
    signed, mass_is_degree = True, False
    mass_columns, form = ("negative_degree", "positive_degree"), (1.0, 0.0, -1.0)

    def mass(self, vertices: VertexSums) -> Array:
        by_size: Array = vertices.degree + 2 * vertices.negative_degree
        return by_size

    def second_mass(self, vertices: VertexSums) -> Array:
        return vertices.negative_degree

    def formula(self, graph: GraphSums) -> Formula:
        total, negative = graph.total, graph.negative
        if not negative:
            return MODULARITY.formula(graph)
        form = total / max(total - negative, 1), 0.0, -total / negative
        return Formula(total, graph.resolution / total, form, base=1 - 2 * negative / total, may_be_disconnected=True)


MODULARITY, CPM, DIRECTED, TWO_MODE, SIGNED = Objective(), _ConstantPotts(), _Directed(), _TwoMode(), _Signed()
OBJECTIVES: dict[str, Objective] = {each.name: each for each in (MODULARITY, CPM, DIRECTED, TWO_MODE, SIGNED)}
