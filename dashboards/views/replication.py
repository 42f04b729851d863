"""The Replication view: earlier findings beside this study's tests of them."""

from entrainlab.dashboards.blocks import Block, Table
from entrainlab.dashboards.views.view import Choices, Results, View


def build(results: Results, choices: Choices) -> list[Block]:
    return [Table("Findings", results.table("findings"))]


REPLICATION = View("replication", "Replication", build, lambda results: [{}])
