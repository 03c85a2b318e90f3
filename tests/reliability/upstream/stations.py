"""Small cases with a substation above them."""

import placement
from tests.networks import table

LAYOUTS = ["sectionalised_single_bus", "double_bus", "inner_bridge"]


def feeders(upstream, sources="AB", ties=(), tie_h=0.25):
    """One faultless feeder with one load at each source. A transfer takes `tie_h`."""
    branches = [f"F{s},{s},E{s},link" for s in sources]
    branches += [f"K{a}{b},E{a},E{b},link" for a, b in ties]
    devices = [f"CB{s},F{s},{s},breaker,false" for s in sources]
    devices += [f"TIE{a}{b},K{a}{b},E{a},disconnector,true" for a, b in ties]
    loads = [f"P{s},E{s},10,1" for s in sources]
    return placement.Case(
        table("\n".join(["bus", *sources])),
        table("\n".join(["id,from_bus,to_bus,kind", *branches])),
        table("\n".join(["id,branch,bus,kind,normally_open", *devices])),
        table("\n".join(["id,bus,customers,average_mw", *loads])),
        {"operation": {"manual_open_h": tie_h}, "upstream": upstream},
    )


def part(kind, start, end, rate=0.0, hours=0.0, **more):
    """A component between two buses."""
    ends = {"kind": kind, "from_bus": start, "to_bus": end}
    return ends | {"failure_rate": rate, "repair_h": hours} | more


def block(start, end, rate, hours, **more):
    """A block of a reliability diagram: it fails without tripping anything."""
    return part("line", start, end, rate, hours, active_share=0, **more)


def own(components, sources="A", ties=(), **settings):
    """A case below a graph whose outgoing buses are named after the sources."""
    station = {"sources": list(sources), "components": components} | settings
    return feeders({"north": station}, sources, ties)


def ready(layout, ties=(), **settings):
    """A case with source A on MV1 and B on MV2."""
    return feeders({"north": {"layout": layout, "sources": ["A", "B"]} | settings}, ties=ties)


def random_station(rng):
    """A small meshed graph with open switches, short circuits, refusal and maintenance."""

    def data():
        found = {"failure_rate": rng.uniform(0.02, 0.2), "repair_h": rng.uniform(3, 20)}
        found["active_share"] = rng.choice([0, 0.5, 1, 1])
        if rng.random() < 0.5:
            found |= {"maintenance_rate": 0.3, "maintenance_h": rng.uniform(4, 12)}
        return found

    parts, buses = {}, ["grid"]

    def join(start, end, may_open):
        name, kind = f"C{len(parts)}", rng.choice(["line", "transformer"])
        if start == "grid" or rng.random() < 0.4:
            parts[name] = part(kind, start, f"{name}_end") | data()
            start = f"{name}_end"
        switch = rng.choice(["breaker", "breaker", "disconnector"])
        parts[f"Q{name}"] = part(switch, start, end, normally_open=may_open and rng.random() < 0.5)
        parts[f"Q{name}"] |= data() if rng.random() < 0.4 else {}
        parts[f"Q{name}"] |= {"refusal": 0.1} if switch == "breaker" else {}

    for bus in rng.sample(["A", "B", "X"], 3):
        join(rng.choice(buses), bus, False)
        buses.append(bus)
        parts[bus] = {"kind": "busbar"} | (data() if rng.random() < 0.5 else {})
    for _ in range(rng.randint(1, 2)):
        join(*sorted(rng.sample(buses, 2), key=buses.index), True)
    return own(parts, "AB", surviving_share=rng.choice([1, 1, 0.4]))
