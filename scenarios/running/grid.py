"""The runs of a sweep: every combination of some settings, with one seed after another."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from ...files.reading.networks.edge_list import EdgeList
from ..recipes import OwnNetwork, network_recipe
from ..scenario import Scenario
from ..settings import UnknownKeyError
from .simulation import Simulation


class Grid:
    """Seeds change slowest, so that a run keeps its number when a resumed sweep adds more."""

    def __init__(self, scenario: Scenario, vary: Mapping[str, Iterable[Any]]) -> None:
        self.scenario = scenario
        self.values = {key: list(values) for key, values in vary.items()}
        if "seed" in self.values:
            raise ValueError(
                "seed cannot be varied; set the first with seed and the count with --seeds"
            )
        if empty := [key for key, values in self.values.items() if not values]:
            raise ValueError(f"{empty[0]} has no values to vary; list some, as in delta=0.05,0.1")
        self.combinations = _combinations(self.values)

    def changes(self, run: int) -> dict[str, Any]:
        replicate, place = divmod(run, len(self.combinations))
        return {"seed": self.scenario.seed + replicate, **self.combinations[place]}

    def cells(self, run: int) -> dict[str, Any]:
        """What a row of the table says about the run's settings."""
        return {"run": run} | {key: _cell(value) for key, value in self.changes(run).items()}

    def shown(self) -> list[Any]:
        return [[key, [_cell(value) for value in values]] for key, values in self.values.items()]

    def first_simulation(self, engine: str) -> Simulation:
        """Refuses at once what would fail in every run."""
        errors = []
        for changes in self.combinations:
            try:
                return Simulation(self.scenario.with_settings(changes), engine)
            except ValueError as error:
                errors.append(error)
        raise next((error for error in errors if isinstance(error, UnknownKeyError)), errors[0])

    def network_files(self) -> list[EdgeList]:
        """The networks that the runs read from files."""
        varied = {key: v for key, v in self.values.items() if key.lower().startswith("network")}
        networks = {}
        for changes in _combinations(varied):
            try:
                recipe = network_recipe(self.scenario.with_settings(changes).network)
                if isinstance(recipe, OwnNetwork) and recipe.file not in (None, *networks):
                    networks[recipe.file] = recipe.read()
            except ValueError:  # the runs with this network record the error
                continue
        return list(networks.values())


def _combinations(values: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())]


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return "+".join(str(_cell(part)) for part in value)
    if hasattr(value, "item") and not getattr(value, "shape", ()):
        return value.item()
    plain = value is None or isinstance(value, str | int | float)
    return value if plain else getattr(value, "__name__", None) or " ".join(str(value).split())
