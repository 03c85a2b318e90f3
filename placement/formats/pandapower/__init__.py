"""Importing a pandapower network."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from placement.case.case import Case
from placement.case.fields import Field
from placement.errors import InputError
from placement.formats.importing.draft import Draft
from placement.formats.importing.finishing import finish, names_to_open
from placement.formats.loading import as_path
from placement.formats.pandapower.branches import add_branches
from placement.formats.pandapower.files import read_net
from placement.formats.pandapower.injections import add_loads, add_sources
from placement.formats.pandapower.net import Net

CUSTOMERS_PER_MW = 500


def from_pandapower(
    net: Any,
    *,
    open_at: Iterable[str] = (),
    customers_per_mw: float = CUSTOMERS_PER_MW,
    feeder_breakers: bool = False,
) -> Case:
    """A case from a pandapower net, or from the path of its `.json` or `.xlsx` file.

    `open_at` names switches or branches at which to open loops. Loads without a `customers`
    column get `customers_per_mw`. `feeder_breakers` adds a breaker at the head of each feeder
    that has no protection there. The net is not changed. The case's `notes` say what was merged,
    assumed and dropped, and its `cautions` what to replace.
    """
    density = Field("number", "", high=1e6).argument("customers_per_mw", customers_per_mw)
    feeder_breakers = Field("flag", "").argument("feeder_breakers", feeder_breakers)
    if isinstance(net, str | os.PathLike):
        path = as_path(net, "net")
        doubts: list[str] = []
        draft, net = Draft(path.stem, path.name), read_net(path, doubts)
        if doubts:
            draft.cautions["encoding"] = f"{doubts[0]}."
    elif isinstance(net, Mapping) and "bus" in net:
        draft = Draft(str(net.get("name") or "pandapower"), "net")
    else:
        raise InputError(
            f"net: a {type(net).__name__} was given; pass a pandapower net or its file"
        )
    tables = Net(net, draft.file)
    add_sources(draft, tables)
    add_branches(draft, tables)
    add_loads(draft, tables, density)
    draft.positions = tables.positions()
    unread = tables.unread()
    draft.note("Dropped", "elements that play no part in the model", unread, most=len(unread))
    return finish(draft, names_to_open(open_at), feeder_breakers)
