"""Whether a case's coordinates are longitudes and latitudes, and a plan's sites as GeoJSON."""

from __future__ import annotations

from typing import Any

import numpy as np

from placement.case.case import Case
from placement.case.checked import checked
from placement.planning.result import Plan
from placement.reliability.indices import records
from placement.report.subjects import located_work

_KM_A_DEGREE = 111.2
_WIDEST_DEGREES = 10
_WIDEST_WITHOUT_LENGTHS = 1
_MOST_STRETCH = 5  # of the distance between a branch's ends, over its stated length


def is_geographic(case: Case) -> bool:
    """Whether `x` and `y` can be degrees east and north, given the lengths of the branches.

    The small numbers of a schematic fail this: as degrees, they would put buses far too far apart.
    """
    view = checked(case)
    places = view.buses.set_index("bus")[["x", "y"]]
    xy = places.to_numpy(float)
    if not len(xy) or (np.abs(xy) > (180, 85)).any():
        return False
    if not 0 < (extent := np.ptp(xy, axis=0).max()) < _WIDEST_DEGREES:
        return False
    start, end = (places.reindex(view.branches[e]).to_numpy(float) for e in ("from_bus", "to_bus"))
    apart_km = (
        np.hypot(*((end - start) * (np.cos(np.radians(xy[:, 1].mean())), 1)).T) * _KM_A_DEGREE
    )
    length_km = view.branches["length_km"].to_numpy(float)
    known = (length_km > 0) & ~np.isnan(apart_km)
    if not known.any():
        return bool(extent < _WIDEST_WITHOUT_LENGTHS)
    return bool(apart_km[known].sum() <= _MOST_STRETCH * length_km[known].sum())


def sites_geojson(plan: Plan) -> dict[str, Any] | None:
    """A point for each row of the schedule, at its site's bus; None if there is no such map.

    A site whose bus has no coordinates is listed with no geometry.
    """
    if plan.schedule.empty or not is_geographic(plan.case):
        return None
    places = {bus: [x, y] for bus, x, y in checked(plan.case).buses[["bus", "x", "y"]].to_numpy()}
    features = [
        {
            "type": "Feature",
            "geometry": (at := places.get(row["bus"])) and {"type": "Point", "coordinates": at},
            "properties": row,
        }
        for row in records(located_work(plan))
    ]
    return {"type": "FeatureCollection", "features": features}
