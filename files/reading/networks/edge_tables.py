"""Tables with a row per edge: their ends, and whether they go both ways."""

import re
from itertools import product

import numpy as np

from ..tables import cells
from ..tables.column_names import AGENTS, Match, name_key, parts_of, ranked
from ..tables.table import Table, is_text
from .edge_weights import RELEASED_WEIGHTS, EdgeRows

SOURCES = ("source", "from", "src", "sender", "influencer", "speaker", "followee")
TARGETS = ("target", "to", "dst", "receiver", "listener", "recipient", "follower")
HEADER_NAMES = {*SOURCES, *TARGETS, *RELEASED_WEIGHTS}

_HEARD = ("alter", "neighbor", "neighbour", "friend", "peer", "partner", "contact")
_PAIRS = (("1", "2"), ("0", "1"), ("a", "b"), ("u", "v"), ("i", "j"), ("x", "y"))
_FRACTION = re.compile(r"-?0?[.,]\d*[1-9]\d*|[\d.]+e-\d+")
_MOST_SPELLINGS = 50  # a column with more values is not about direction
_BOTH_WAYS = {
    "type": {"undirected": True, "mutual": True, "directed": False},
    "directed": {"false": True, "no": True, "0": True, "true": False, "yes": False, "1": False},
}


def named_ends(table: Table) -> tuple[int, int] | None:
    source, target = _end(table, SOURCES), _end(table, TARGETS)
    return None if source is None or target is None or source == target else (source, target)


def _end(table: Table, usual: tuple[str, ...]) -> int | None:
    """A usual name, or the only one such as source_id."""
    if (column := table.find(usual)) is not None:
        return column
    named = [c for c, name in enumerate(table.names or []) if set(parts_of(name)) & set(usual)]
    return named[0] if len(named) == 1 else None


def rows_of_table(table: Table, ends: tuple[int, int] | None) -> EdgeRows:
    """Without named `ends`, a table must be two columns of agents and perhaps one of weights, or
    have a pair of columns such as `node1` and `node2`."""
    is_paired = ends is None and not (len(table.columns) in (2, 3) and _lacks_header(table))
    if is_paired:
        ends = _paired_ends(table)
    columns = ends or (0, 1)
    labelled = [cells.labels(table, column) for column in columns]
    agents = sorted({*labelled[0][1], *labelled[1][1]}, key=cells.natural_key)
    if ends is None and any(_FRACTION.fullmatch(agent) for agent in agents):
        raise ValueError(
            f"{table.source} begins with fractions, not agents, but is no square matrix; give a "
            "matrix a row and a column per agent, or a list of edges the header source,target"
        )
    places = {agent: place for place, agent in enumerate(agents)}
    sources, targets = (np.array([places[n] for n in names])[codes] for codes, names in labelled)
    direction, both_ways = _direction(table, columns)
    source, target = (repr(table.name(c)) if ends else f"column {c + 1}" for c in columns)
    return EdgeRows(
        table=table,
        form=f"a row per edge, in which {target} listens to {source}",
        agents=tuple(agents),
        sources=sources,
        targets=targets,
        both_ways=both_ways,
        used={*columns, *direction},
        released_weight=table.find(RELEASED_WEIGHTS) if ends else 2,
        released=not is_paired,
    )


def _paired_ends(table: Table) -> tuple[int, int]:
    """The source and the target, where the names say who is tied but not who listens."""
    header = table.names or []
    parts = {parts_of(name): column for column, name in enumerate(header)}
    pairs = [
        (column, parts[twin])
        for words, column in parts.items()
        for place, word in enumerate(words)
        for first, second in _PAIRS
        if word == first and (twin := (*words[:place], second, *words[place + 1 :])) in parts
    ]
    heard = [
        c for c, name in enumerate(header) if {*parts_of(name)} - {"id"} in ({w} for w in _HEARD)
    ]
    pairs += product(heard, ranked(header, ["ego", *AGENTS, "id"])[:1])
    # Neither a matrix's V1, V2, V3 nor a log's guess1, guess2 are a pair.
    is_series = any({"3", "c"}.intersection(words) for words in parts)
    is_log = not heard and ranked(header, AGENTS, Match.WHOLE)
    if len(pairs) != 1 or is_series or is_log or not _hold_agents(table, pairs[0]):
        raise ValueError(
            f"{table.source} needs the columns source and target, and may have weight, or it must "
            f"be a square matrix; {table.listing()}"
        )
    source, target = pairs[0]
    table.notes.append(
        f"The columns of {table.source} do not say who listens: {header[target]!r} was taken to "
        f"listen to {header[source]!r}. To settle it, call them source and target; for ties that "
        "go both ways, add a column type that says undirected."
    )
    return source, target


def _hold_agents(table: Table, ends: tuple[int, int]) -> bool:
    """Not if they hold amounts, or are headed by agents as a matrix's columns are."""
    agents = {label for end in ends for label in cells.labels_or_gaps(table, end)[1]}
    sides = {*cells.labels_or_gaps(table, 0)[1], *agents}
    is_amount = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", agent) for agent in agents)
    return not is_amount and sides.isdisjoint(map(table.name, ends))


def _lacks_header(table: Table) -> bool:
    """If the first row names agents that occur below, it is an edge; put it back as one."""
    if table.names is None:
        return True
    below = {*cells.labels(table, 0)[1], *cells.labels(table, 1)[1]}
    if not below & set(table.names[:2]):
        return False
    table.restore_header()
    return True


def _direction(table: Table, ends: tuple[int, int]) -> tuple[list[int], np.ndarray]:
    """The column that says which edges are undirected, as Gephi's Type does, and those edges."""
    for column, name in enumerate(table.names or []):
        meanings = _BOTH_WAYS["directed" if "directed" in parts_of(name) else "type"]
        if column in ends or not (is_text(table.columns[column]) or "directed" in parts_of(name)):
            continue
        if table.count(column) > _MOST_SPELLINGS:
            continue
        codes, distinct = table.encoded(column)
        words = [*(name_key(cells.as_text(cell)) for cell in distinct.to_pylist()), ""]
        strange = [code for code, word in enumerate(words) if word and word not in meanings]
        if strange and "undirected" in words:
            row = int(np.isin(codes, strange).argmax())
            raise table.fail(row, column, "write Directed or Undirected here")
        if any(words) and not strange:  # else they are kinds of ties, and "mutual" may be one
            return [column], np.array([meanings.get(word, False) for word in words])[codes]
    return [], np.zeros(len(table.rows), bool)
