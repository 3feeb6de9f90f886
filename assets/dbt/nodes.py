"""The models and tests of a dbt project: what we need of its manifest."""

import re
from collections.abc import Iterator, Mapping
from graphlib import TopologicalSorter
from typing import Any

from pydantic import BaseModel

_TESTS = ("test", "unit_test")


class Node(BaseModel, frozen=True):
    id: str
    name: str
    file: str
    """Within its project."""
    is_test: bool = False
    description: str = ""
    sql: str = ""
    relation: str | None = None
    columns: dict[str, str] = {}
    """Descriptions."""
    parents: list[str] = []
    """The models and tables that it names."""
    sources: list[str] = []
    """The lake's tables that it rests on, however far back."""
    tested: str | None = None
    is_blocking: bool = True

    @property
    def check_name(self) -> str:
        """A test's name in Dagster."""
        name = re.sub(r"[^A-Za-z0-9_]", "_", self.name)
        return f"dbt_{name}" if name in ("schema", "complete") else name


def nodes_of(manifest: Mapping[str, Any], package: str) -> list[Node]:
    """One package's, each after its parents. Ephemeral models are passed through."""
    every = {**manifest["nodes"], **manifest["sources"], **manifest["unit_tests"]}
    parents = {id: node.get("depends_on", {}).get("nodes", []) for id, node in every.items()}

    def is_ephemeral(id: str) -> bool:
        return every[id]["config"].get("materialized") == "ephemeral"

    def named(id: str) -> Iterator[str]:
        for parent in parents[id]:
            yield from named(parent) if is_ephemeral(parent) else [every[parent]["name"]]

    sources: dict[str, set[str]] = {}
    found = []
    for id in TopologicalSorter(parents).static_order():
        node, kind = every[id], every[id]["resource_type"]
        own = {node["name"]} if kind == "source" else set()
        sources[id] = own.union(*(sources[parent] for parent in parents[id]))
        if node["package_name"] != package or kind not in ("model", "seed", *_TESTS):
            continue
        if is_ephemeral(id):
            continue
        names = list(dict.fromkeys(named(id)))
        attached = every.get(node.get("attached_node"), {}).get("name")
        found.append(
            Node(
                id=id,
                name=node["name"],
                file=node["original_file_path"].replace("\\", "/"),
                is_test=kind in _TESTS,
                description=node.get("description", "").strip(),
                sql=node.get("raw_code", ""),
                relation=node.get("relation_name"),
                columns={name: c["description"] for name, c in node.get("columns", {}).items()},
                parents=names,
                sources=sorted(sources[id]),
                tested=attached or next(iter(names), None),
                is_blocking=str(node["config"].get("severity", "error")).lower() == "error",
            )
        )
    return found
