"""The formats of network tools: GraphML, GEXF, GML, Pajek, node-link JSON, NetworkX's edge list.

The XML formats are walked here, because NetworkX refuses a graph that mixes directed and
undirected edges, as Gephi writes them.
"""

import json
import re
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from ..tables.decoding import to_utf8
from ..tables.table import Table
from .edge_weights import EdgeRows

_MOST_BYTES = 2**30  # the whole tree is held in memory, as for a workbook
_MOST_ATTRIBUTES = 200  # each becomes a column, however few edges have it
_HEAD_BYTES = 2**14
_NETWORKX_LINE = re.compile(r"([^{]*)(\{.*\})")
_NETWORKX_ITEM = re.compile(r"""['"]([^'"]+)['"]: (?:np\.\w+\()?['"]?([^,)}'"]*)""")


@dataclass
class _Graph:
    names: dict[str, str] = field(default_factory=dict)
    """Each node's id and its name, which may be empty."""
    edges: list[tuple[str, str, bool, dict[str, str]]] = field(default_factory=list)
    """Source, target, whether it goes both ways, and attributes."""
    defaults: dict[str, str] = field(default_factory=dict)
    """The attributes of an edge that does not give its own."""
    by_name: bool = True
    misread: list[str] = field(default_factory=list)


def read_graph(data: bytes, path: Path, encoding: str | None) -> EdgeRows | None:
    """The edges, if the file is in one of these formats."""
    head = data[:_HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    form = next((name for name, (sign, _) in _FORMATS.items() if re.search(sign, head)), None)
    if form is None or data.startswith((b"PK\x03\x04", b"PAR1")):
        return None
    if len(data) > _MOST_BYTES:
        raise ValueError(f"{path} holds more than the limit of 1 GiB; save its edges as CSV")
    notes: list[str] = []
    declared = re.match(rb"\s*<\?xml[^>]*encoding=['\"](?!(?i:utf))([\w-]+)", head)
    text = to_utf8(data, path, declared[1].decode() if declared else encoding, notes).decode()
    try:
        graph = _FORMATS[form][1](text.strip())
    except (SyntaxError, ValueError, KeyError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else f"{error!s:.200}"
        raise ValueError(f"{path} is not valid {form} ({cause}); export it again") from None
    return _rows(graph, form, str(path), notes)


def _rows(graph: _Graph, form: str, source: str, notes: list[str]) -> EdgeRows:
    nodes = {end: "" for edge in graph.edges for end in edge[:2] if end not in graph.names}
    nodes = graph.names | nodes
    keys = list({key: "" for edge in graph.edges for key in edge[3]} | graph.defaults)
    if not nodes:
        raise ValueError(f"{source} has no agents; export it again with its nodes and edges")
    if len(keys) > _MOST_ATTRIBUTES:
        raise ValueError(
            f"{source} has more than the limit of {_MOST_ATTRIBUTES} attributes of edges; export "
            "only the weight"
        )
    ids, names = tuple(nodes), tuple(nodes.values())
    named = all(names) and len(set(names)) == len(names) and names != ids
    if graph.by_name and any(names) and names != ids and not named:
        notes.append(f"Names in {source} are missing or occur twice, so agents go by their ids.")
    by_name = named and graph.by_name
    places = {node: place for place, node in enumerate(ids)}
    ends = np.array([(places[edge[0]], places[edge[1]]) for edge in graph.edges], int)
    ends, both_ways = ends.reshape(-1, 2), np.array([edge[2] for edge in graph.edges], bool)
    ends[both_ways] = np.sort(ends[both_ways])  # so that a–b and b–a are parallel edges
    columns = []
    for key in keys:
        texts = [edge[3].get(key, graph.defaults.get(key, "")).strip() for edge in graph.edges]
        columns.append(pa.chunked_array([texts], pa.string()))
    return EdgeRows(
        table=Table(source, keys, columns, np.arange(1, len(ends) + 1), notes=notes),
        form=f"{form}, with agents by their {'names' if by_name else 'ids'}" if named else form,
        agents=names if by_name else ids,
        other_labels=(ids if by_name else names) if named else None,
        sources=ends[:, 0],
        targets=ends[:, 1],
        both_ways=both_ways,
        lists_agents=True,
        misread=graph.misread + ["called the agents by their ids"] * by_name,
        released_weight=keys.index("weight") if "weight" in keys else None,
        released=form == "GraphML",
    )


def _xml(text: str) -> tuple[ElementTree.Element, ElementTree.Element]:
    """The root and the one graph in it."""
    if "<!ENTITY" in text:  # entities can unpack to any size
        raise ValueError("it declares entities")
    root = ElementTree.fromstring(text)
    if len(graphs := root.findall("{*}graph")) != 1:
        raise ValueError(f"it holds {len(graphs)} graphs, not one")
    return root, graphs[0]


def _graphml(text: str) -> _Graph:
    root, body = _xml(text)
    if body.find(".//{*}hyperedge") is not None:
        raise ValueError("it has hyperedges")
    keys = {key.attrib["id"]: key for key in root.iterfind("{*}key")}
    titles = {name: key.get("attr.name", "") for name, key in keys.items()}
    defaults = {
        titles[name]: default
        for name, key in keys.items()
        if key.get("for", "all") in ("edge", "all") and (default := key.findtext("{*}default"))
    }

    def data(element: ElementTree.Element) -> dict[str, str]:
        pairs = ((titles[item.attrib["key"]], item.text) for item in element.iterfind("{*}data"))
        return {title: value for title, value in pairs if title and value}

    graph, directed = _Graph(defaults=defaults), body.get("edgedefault") == "directed"
    for node in body.iterfind(".//{*}node"):
        own = {title.casefold(): value.strip() for title, value in data(node).items()}
        drawn = (node.findtext("{*}data//{*}NodeLabel") or "").strip()
        graph.names[node.attrib["id"]] = own.get("name") or own.get("label") or drawn
    # igraph and yEd make up the ids n0, n1, …; other ids are the user's own.
    graph.by_name = all(re.fullmatch(r"n\d+", node) for node in graph.names)
    for edge in body.iterfind(".//{*}edge"):
        own, one_way = data(edge), edge.get("directed", str(directed)).lower() in ("true", "1")
        if "weight" in defaults and "weight" not in own:
            graph.misread = ["ignored the default weight"]
        ends = edge.attrib["source"], edge.attrib["target"]
        graph.edges.append((*ends, not one_way, own))
    return graph


def _gexf(text: str) -> _Graph:
    _, body = _xml(text)
    declared = body.findall("{*}attributes[@class='edge']/{*}attribute")
    titles = {item.attrib["id"]: item.get("title", item.attrib["id"]) for item in declared}
    defaults = {
        titles[item.attrib["id"]]: default
        for item in declared
        if (default := item.findtext("{*}default"))
    }
    names = {node.attrib["id"]: node.get("label", "") for node in body.iterfind(".//{*}node")}
    graph = _Graph(names, defaults=defaults)
    for edge in body.iterfind(".//{*}edge"):
        own = {"weight": edge.attrib["weight"]} if "weight" in edge.attrib else {}
        for item in edge.iterfind(".//{*}attvalue"):
            title = titles.get(item.attrib["for"], item.attrib["for"])
            if title.casefold() == "weight" and {"start", "end", "timestamp"} & set(item.attrib):
                raise ValueError("its weights change over time, and one moment is needed")
            own[title] = item.attrib["value"]
        own.pop("networkx_key", None)
        kind = edge.get("type") or body.get("defaultedgetype")
        ends = edge.attrib["source"], edge.attrib["target"]
        graph.edges.append((*ends, kind != "directed", own))
    return graph


def _gml(text: str) -> _Graph:
    import networkx as nx

    # NetworkX takes only ASCII, and parallel edges only if the file announces them.
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    if not re.search(r"\bmultigraph\s+1", text):
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    try:
        parsed: Any = nx.parse_gml(text, label="id")
    except (nx.NetworkXException, TypeError, AttributeError, IndexError) as error:
        raise ValueError(str(error)) from None
    graph = _Graph()
    for node, own in parsed.nodes(data=True):
        graph.names[str(node)] = str(own.get("name", own.get("label", "")))
    for source, target, own in parsed.edges(data=True):
        plain = {key: str(value) for key, value in own.items() if not isinstance(value, dict)}
        graph.edges.append((str(source), str(target), not parsed.is_directed(), plain))
    return graph


def _pajek(text: str) -> _Graph:
    graph, section = _Graph(), ""
    for line in text.splitlines():
        words = [] if line.lstrip().startswith("%") else shlex.split(line)
        if words and words[0].startswith("*"):
            section = words[0].lower()
            if section not in ("*network", "*vertices", "*arcs", "*edges"):
                raise ValueError(f"it has a section {words[0]}, and only *Arcs and *Edges are read")
        elif words and section == "*vertices":
            graph.names[words[0]] = "".join(words[1:2])
        elif words:
            source, target, *rest = words
            own = {"weight": rest[0]} if rest else {}
            graph.edges.append((source, target, section == "*edges", own))
    return graph


def _node_link(text: str) -> _Graph:
    """As NetworkX, D3 and Cytoscape write it. Nodes without ids go by their positions."""
    content = json.loads(text)
    try:
        parts = content.get("elements", content)
        nodes = [node.get("data", node) for node in parts["nodes"]]
        graph = _Graph(by_name=not any("id" in node for node in nodes))
        for place, node in enumerate(nodes):
            graph.names[str(node.get("id", place))] = str(node.get("name", node.get("label", "")))
        for edge in (e.get("data", e) for e in parts["links" if "links" in parts else "edges"]):
            ends = str(edge.pop("source")), str(edge.pop("target"))
            if unknown := [end for end in ends if end not in graph.names]:
                raise ValueError(f"an edge names {unknown[0]!r}, which is no node's id")
            own = {key: str(value) for key, value in edge.items() if value is not None}
            graph.edges.append((*ends, content.get("directed") is False, own))
    except (TypeError, AttributeError):
        raise ValueError("its nodes and edges are not lists of objects") from None
    return graph


def _networkx_list(text: str) -> _Graph:
    return _Graph(edges=list(_networkx_edges(text)))


def _networkx_edges(text: str) -> Iterator[tuple[str, str, bool, dict[str, str]]]:
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line or line.startswith("#"):
            continue
        match = _NETWORKX_LINE.fullmatch(line)
        start = match[1] if match else line
        ends = start[:-1].split(start[-1]) if start.endswith(tuple(",;|\t")) else start.split()
        if len(ends) != 2:
            raise ValueError(f"line {number} does not name two agents; labels must have no spaces")
        yield ends[0], ends[1], False, dict(_NETWORKX_ITEM.findall(match[2] if match else ""))


_FORMATS: dict[str, tuple[bytes, Callable[[str], _Graph]]] = {
    "GraphML": (rb"<graphml", _graphml),
    "GEXF": (rb"<gexf", _gexf),
    "GML": (rb"(?m)^[ \t]*graph\s*\[", _gml),
    "Pajek": (rb"(?i)\A\s*((%|\*network).*\n\s*)*\*vertices", _pajek),
    "node-link JSON": (rb'(?s)\A\s*\{.*"nodes"\s*:\s*\[\s*\{', _node_link),
    "NetworkX edge list": (
        rb"\A\s*(#.*\n\s*)*[^{#\s][^{\n]*[ ,;|\t]\{('.*)?\}\s*?(\n|\Z)",
        _networkx_list,
    ),
}
