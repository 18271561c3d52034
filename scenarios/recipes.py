"""The [network] and [likelihoods] tables of a scenario, and what each kind of them makes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..agents.likelihoods import Categorical, Gaussian, Laplace, Likelihood, ScipyLikelihood
from ..files.reading.networks.edge_list import EdgeList
from ..files.reading.networks.read import read_network
from ..models.network import SCHEMES, Network, matrix_of_graph
from ..models.shapes import SHAPES, Given, Shape
from .settings import as_numbers, at_least, build, choose, lowered


@dataclass(frozen=True, kw_only=True)
class OwnNetwork:
    """A network from a file, or from `edges` as [source, target] or [source, target, weight]."""

    file: str | None = None
    edges: list[Any] | None = None
    directed: bool = True
    weights: str | None = None
    encoding: str | None = None

    def read(self) -> EdgeList:
        if self.file is not None and self.edges is None:
            return read_network(self.file, encoding=self.encoding)
        sizes = {len(edge) if isinstance(edge, list | tuple) else 0 for edge in self.edges or []}
        if self.file is not None or sizes not in ({2}, {3}):
            raise ValueError(
                "give the network either a file, or edges that are all [source, target] or all "
                "[source, target, weight]"
            )
        rows = [[str(cell) for cell in edge] for edge in self.edges or []]
        frame = pd.DataFrame(rows, columns=["source", "target", "weight"][: sizes.pop()])
        try:
            return read_network(frame.drop_duplicates())
        except ValueError as error:
            raise ValueError(str(error).replace("the DataFrame", "network.edges")) from None


def network_recipe(network: Any) -> Any:
    """A `Shape`, an `OwnNetwork`, or the graph or `Network` that was given."""
    if isinstance(network, Network) or hasattr(network, "adj"):
        return network
    if isinstance(network, str):
        network = {"kind" if network in SHAPES else "file": network}
    if not isinstance(network, Mapping):
        raise ValueError(f"network must be a table, a file name or a graph; got {network!r:.60}")
    table = lowered(network)
    kind = table.pop("kind", "file" if {"file", "edges"} & set(table) else "erdos-renyi")
    kinds: dict[str, Any] = {**SHAPES, "file": OwnNetwork, "edges": OwnNetwork}
    recipe = build(choose(kinds, kind, "network kind"), table, "network")
    schemes = SCHEMES if isinstance(recipe, OwnNetwork) else SCHEMES[:-1]
    if recipe.weights not in (None, *schemes):
        raise ValueError(f"network.weights must be {', '.join(schemes)}; got {recipe.weights!r}")
    return recipe


def shape_of(recipe: Any, notes: list[str]) -> tuple[Shape, tuple[str, ...] | None]:
    """The shape, and the agents if the network comes with its own."""
    if isinstance(recipe, Shape):
        return recipe, None
    if isinstance(recipe, Network):
        return Given(matrix=recipe.matrix, weights="given"), recipe.labels
    reading: dict[str, Any] = {}
    if isinstance(recipe, OwnNetwork):
        edges, scheme = recipe.read(), recipe.weights
        matrix, labels, weighted = edges.matrix, edges.agents, edges.weighted
        notes += [*edges.warnings, *([edges.new_reading] if edges.new_reading else [])]
        if recipe.file:
            reading = {"description": edges.description, "new_reading": edges.new_reading}
        if not recipe.directed:
            matrix = matrix + matrix.T - matrix.T.multiply(matrix != 0)
    else:
        (matrix, labels, weighted), scheme = matrix_of_graph(recipe), None
    scheme = scheme or ("given" if weighted else "uniform")
    if scheme == "given" and abs(matrix.sum(axis=0) - 1).max() > 1e-6:
        notes.append("The weights into each agent were rescaled to sum to 1.")
    return Given(matrix=sparse.csc_array(matrix), weights=scheme, **reading), tuple(labels)


@dataclass(frozen=True, kw_only=True)
class CategoricalRecipe:
    outcomes: int = 2
    table: list[Any] | dict[str, Any] | None = None

    def __post_init__(self) -> None:
        at_least(2, "likelihoods.outcomes", self.outcomes)

    @property
    def given(self) -> Any:
        return self.table

    def make(self, given: np.ndarray | None, shape: tuple[int, int], rng: Any) -> Likelihood:
        return (
            Categorical.random(*shape, self.outcomes, rng) if given is None else Categorical(given)
        )


@dataclass(frozen=True, kw_only=True)
class GaussianRecipe:
    """Means that are given, or drawn from U(0, spread) for each agent and hypothesis."""

    means: list[Any] | dict[str, Any] | None = None
    spread: float = 1.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        if self.scale <= 0:
            raise ValueError(f"likelihoods.scale must be positive; got {self.scale}")

    @property
    def given(self) -> Any:
        return self.means

    def make(self, given: np.ndarray | None, shape: tuple[int, int], rng: Any) -> Likelihood:
        return self.around(self.spread * rng.random(shape) if given is None else given)

    def around(self, means: np.ndarray) -> Likelihood:
        return Gaussian(means, self.scale)


class LaplaceRecipe(GaussianRecipe):
    def around(self, means: np.ndarray) -> Likelihood:
        return Laplace(means, self.scale)


@dataclass(frozen=True, kw_only=True)
class ScipyRecipe(GaussianRecipe):
    """A continuous `scipy.stats` distribution, shifted to the means."""

    distribution: str
    shapes: list[float] | float | None = None

    def around(self, means: np.ndarray) -> Likelihood:
        from scipy import stats

        family: Any = getattr(stats, self.distribution, None)
        if not isinstance(family, stats.rv_continuous):
            raise ValueError(
                f"likelihoods.distribution {self.distribution!r} is no continuous distribution "
                "of scipy.stats; use a name such as t or logistic"
            )
        shapes = as_numbers(
            [] if self.shapes is None else self.shapes, "likelihoods.shapes"
        ).ravel()
        if len(shapes) != family.numargs:
            raise ValueError(
                f"likelihoods.shapes must give {self.distribution} its parameters: "
                f"[{family.shapes or ''}]"
            )
        return ScipyLikelihood(family(*shapes, loc=means, scale=self.scale))


_LIKELIHOODS: dict[str, Any] = {
    "categorical": CategoricalRecipe,
    "gaussian": GaussianRecipe,
    "laplace": LaplaceRecipe,
    "scipy": ScipyRecipe,
}


def likelihood_recipe(likelihoods: Any) -> CategoricalRecipe | GaussianRecipe | Likelihood:
    if isinstance(likelihoods, Likelihood):
        return likelihoods
    if hasattr(likelihoods, "dist"):
        return ScipyLikelihood(likelihoods)
    if isinstance(likelihoods, str):
        likelihoods = {"kind": likelihoods}
    if not isinstance(likelihoods, Mapping):
        raise ValueError(f"likelihoods must be a table or a Likelihood; got {likelihoods!r:.60}")
    table = lowered(likelihoods)
    kind = choose(_LIKELIHOODS, table.pop("kind", "categorical"), "likelihood kind")
    return build(kind, table, "likelihoods")
