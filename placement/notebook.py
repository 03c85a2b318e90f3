"""How a result shows itself in a notebook, without depending on the report that draws it."""

from __future__ import annotations

from typing import Any

import placement


class ShownInNotebook:
    """A result that Jupyter shows as the opening of its report."""

    def _repr_html_(self: Any) -> str:
        return placement._notebook_html(self)
