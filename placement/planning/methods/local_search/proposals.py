"""Random moves, compiled. A **move** gives some sites a new history: a choice for each stage.

Moves speak of items and stages only, so they follow from the equipment table. They are written
freely, and `finish` then leaves out what a site may not have.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from placement.planning.methods.local_search.options import HEAD, TIE, TRUNK, Options
from placement.planning.problem.choices import FOLLOWS, HAS_ITEM, KIND, TERMINAL, choice_of
from placement.reliability.kernel.compiled import compiled_inner, inlined

EVERY_ITEM = -1
COUNTERS = np.dtype([("random", "u8"), ("moved", "i8"), ("scope", "i8")])
# _TAKEN_BACK[choice, choice before, item]: the choice, with what stood before in the item's place.
_TAKEN_BACK = np.ascontiguousarray(
    np.where(
        HAS_ITEM.T[:, None, :] & HAS_ITEM.T[choice_of(KIND, 0), None, :],
        choice_of(KIND[None, :], TERMINAL[:, None])[:, :, None],
        choice_of(KIND[:, None], TERMINAL[None, :])[:, :, None],
    ),
    np.int8,
)


class Walk(NamedTuple):
    """The plan at which a search stands, the sites that it may change now, and the move at hand."""

    plan: np.ndarray  # [site, stage]
    counters: np.ndarray  # one record: the random state, and the lengths of `sites` and `scope`
    sites: np.ndarray  # of the move
    histories: np.ndarray  # [position in `sites`, stage]
    position: np.ndarray  # by site: its position in `sites`, or -1
    scope: np.ndarray  # [position, 2]: a site, and a feeder of which it is a member
    free: np.ndarray  # by site: whether a move may change it


@inlined
def uniform(walk: Walk) -> float:
    """A random number from 0 up to 1, by a 64-bit linear congruential generator."""
    now = walk.counters[0]
    now.random = now.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(now.random >> np.uint64(11)) * 2.0**-53


@inlined
def below(walk: Walk, count: int) -> int:
    """A random whole number from 0 up to `count`."""
    return int(uniform(walk) * count)


@compiled_inner
def place_in_move(walk: Walk, site: int) -> int:
    """A site's position in the move, which it joins with the history that it has."""
    if walk.position[site] < 0:
        at = walk.counters[0].moved
        walk.counters[0].moved += 1
        walk.position[site], walk.sites[at] = at, site
        for stage in range(walk.plan.shape[1]):
            walk.histories[at, stage] = walk.plan[site, stage]
    return walk.position[site]


@compiled_inner
def copy_site(walk: Walk, site: int, plan: np.ndarray) -> None:
    """Give a site its history in another plan [site, stage]."""
    history = walk.histories[place_in_move(walk, site)]
    for stage in range(len(history)):
        history[stage] = plan[site, stage]


@compiled_inner
def finish(options: Options, walk: Walk) -> None:
    """Keep in the move only the free sites that change, and legally."""
    kept = 0
    for at in range(walk.counters[0].moved):
        site = walk.sites[at]
        walk.position[site] = -1
        before, legal, changes = options.existing[site], walk.free[site], False
        for stage in range(walk.plan.shape[1]):
            choice = walk.histories[at, stage]
            legal = legal and options.allowed[options.sort[site], choice]
            legal = legal and FOLLOWS[before, choice]
            changes = changes or choice != walk.plan[site, stage]
            walk.histories[kept, stage] = before = choice
        if legal and changes:
            walk.sites[kept] = site
            kept += 1
    walk.counters[0].moved = kept


@compiled_inner
def _buy(options: Options, walk: Walk, site: int, item: int, stage: int) -> None:
    """Have an item from a stage on, with whatever it needs to stand on."""
    history = walk.histories[place_in_move(walk, site)]
    for k in range(stage, len(history)):
        history[k] = options.with_item[options.sort[site], history[k], item]


@compiled_inner
def put_off(options: Options, walk: Walk, site: int, item: Any, stage: int) -> None:
    """Do without an item, or `EVERY_ITEM`, before a stage; one past the last drops it."""
    history, before = walk.histories[place_in_move(walk, site)], options.existing[site]
    for k in range(stage):
        if item == EVERY_ITEM:
            history[k] = before
        elif HAS_ITEM[item, history[k]]:
            less = _TAKEN_BACK[history[k], before, item]
            history[k] = less if options.allowed[options.sort[site], less] else before
        before = history[k]


@inlined
def stage_bought(options: Options, walk: Walk, site: int, item: int) -> int:
    """The stage in which the plan buys an item at a site, or one past the last."""
    stage = 0
    while stage < walk.plan.shape[1] and (
        HAS_ITEM[item, options.existing[site]] or not HAS_ITEM[item, walk.plan[site, stage]]
    ):
        stage += 1
    return stage


@inlined
def _any_item(options: Options, walk: Walk, site: int) -> int:
    sort = options.sort[site]
    return options.items[sort, below(walk, options.item_count[sort])]


@compiled_inner
def _bought_item(options: Options, walk: Walk, site: int) -> int:
    """One of the items that the plan buys at a site, which must have some."""
    while True:
        item = below(walk, len(HAS_ITEM))
        if stage_bought(options, walk, site, item) < walk.plan.shape[1]:
            return item


@inlined
def _any_site(options: Options, walk: Walk, feeder: int) -> int:
    first = options.starts[feeder]
    return options.members[first + below(walk, options.starts[feeder + 1] - first)]


@compiled_inner
def member(options: Options, walk: Walk, feeder: int, role: Any) -> int:
    """A random site of a feeder that has a role, or for a role of -1 a purchase; -1 if none has."""
    chosen, count = -1, 0
    for at in range(options.starts[feeder], options.starts[feeder + 1]):
        site = options.members[at]
        bought = walk.plan[site, -1] != options.existing[site]
        if options.role[site] == role or (role < 0 and bought):
            count += 1
            chosen = site if below(walk, count) == 0 else chosen
    return chosen


@compiled_inner
def _equip(options: Options, walk: Walk, site: int) -> None:
    """Buy one or two items in some stage, on top of a site's purchases or in their place."""
    stages = walk.plan.shape[1]
    stage = below(walk, stages)
    if uniform(walk) < 0.3:
        put_off(options, walk, site, np.int64(EVERY_ITEM), stages)
    _buy(options, walk, site, _any_item(options, walk, site), stage)
    if uniform(walk) < 0.2:
        _buy(options, walk, site, _any_item(options, walk, site), stage)


@compiled_inner
def _revise(options: Options, walk: Walk, site: int) -> None:
    """Put off, drop, bring forward or replace what is bought at a site."""
    stages, draw = walk.plan.shape[1], uniform(walk)
    item = _bought_item(options, walk, site)
    stage = stage_bought(options, walk, site, item)
    later = stage + 1 + below(walk, stages - stage)
    if draw < 0.3:
        put_off(options, walk, site, np.int64(EVERY_ITEM), later)
    elif draw < 0.45:
        put_off(options, walk, site, item, later)
    elif draw < 0.65:
        put_off(options, walk, site, item, later)
        _buy(options, walk, site, _any_item(options, walk, site), stage)
    elif draw < 0.85 and stage > 0:
        _buy(options, walk, site, item, below(walk, stage))
    else:
        _equip(options, walk, site)


@compiled_inner
def _trade(options: Options, walk: Walk, site: int, other: int) -> None:
    """Take one or all of a site's purchases to another site, which may give its own in return."""
    stages = walk.plan.shape[1]
    only = _bought_item(options, walk, site) if uniform(walk) < 0.3 else np.int64(EVERY_ITEM)
    returns = only == EVERY_ITEM and uniform(walk) < 0.7
    put_off(options, walk, site, only, stages)
    if returns:
        put_off(options, walk, other, only, stages)
    for item in range(len(HAS_ITEM)):
        if only in (EVERY_ITEM, item):
            _buy(options, walk, other, item, stage_bought(options, walk, site, item))
        if returns:
            _buy(options, walk, site, item, stage_bought(options, walk, other, item))


@compiled_inner
def _retime(options: Options, walk: Walk, feeder: int, across: int) -> None:
    """Put off, drop or bring forward one item, or all, along a feeder and the one `across` a tie.

    Sites that share fibre save it only if all of them wait.
    """
    stages, model = walk.plan.shape[1], member(options, walk, feeder, np.int64(-1))
    if model < 0:
        return
    item = _bought_item(options, walk, model)
    stage, draw = stage_bought(options, walk, model, item), uniform(walk)
    later = stage + 1 + below(walk, stages - stage)
    for each in (feeder, across):
        for at in range(options.starts[each], options.starts[each + 1]):
            site = options.members[at]
            if walk.plan[site, -1] == options.existing[site]:
                continue
            if draw < 0.35 and stage > 0:
                if stage_bought(options, walk, site, item) == stage:
                    _buy(options, walk, site, item, stage - 1)
            else:
                put_off(options, walk, site, item if draw < 0.7 else np.int64(EVERY_ITEM), later)


@compiled_inner
def _scheme(options: Options, walk: Walk, feeder: int, across: int, tie: int) -> None:
    """Buy one item at a tie, and at the head and along the trunk of the feeders at its ends.

    A remote tie, remote switches, a remote breaker and their fibre may pay only together.
    """
    first = tie if tie >= 0 and uniform(walk) < 0.8 else _any_site(options, walk, feeder)
    sort, stage = options.sort[first], below(walk, walk.plan.shape[1])
    item = options.items[sort, options.item_count[sort] - 1]  # the one that can do most
    if uniform(walk) < 0.2:
        item = _any_item(options, walk, first)
    _buy(options, walk, first, item, stage)
    for side in range(1 + (across != feeder)):
        each = across if side else feeder
        for draw in range(1 + below(walk, 4)):
            site = member(options, walk, each, np.int64(TRUNK if draw else HEAD))
            if uniform(walk) < 0.8:
                _buy(
                    options, walk, _any_site(options, walk, each) if site < 0 else site, item, stage
                )


@compiled_inner
def propose_large(options: Options, walk: Walk, feeder: int, tie: int) -> None:
    """Write a move of many sites of a feeder, and perhaps of the feeder beyond a tie (or -1)."""
    across = feeder
    if tie >= 0 and uniform(walk) < 0.7:
        across = options.ends[tie, 0] + options.ends[tie, 1] - feeder
    if uniform(walk) < 0.5:
        _retime(options, walk, feeder, across)
    if walk.counters[0].moved == 0 or uniform(walk) < 0.2:
        _scheme(options, walk, feeder, across, tie)


@compiled_inner
def propose(options: Options, walk: Walk) -> None:
    """Write a random move within the scope; most are of one site or two."""
    at, draw = below(walk, walk.counters[0].scope), uniform(walk)
    site, feeder = walk.scope[at, 0], walk.scope[at, 1]
    bought = member(options, walk, feeder, np.int64(-1)) if draw > 0.32 else -1
    if draw < 0.02:
        propose_large(options, walk, feeder, member(options, walk, feeder, np.int64(TIE)))
    elif bought < 0:
        _equip(options, walk, site)
    elif draw < 0.57:
        _revise(options, walk, bought)
    elif draw < 0.76:
        _trade(options, walk, bought, options.near[bought, below(walk, options.near.shape[1])])
    elif draw < 0.84:
        _trade(options, walk, bought, site)
    else:
        at = below(walk, walk.counters[0].scope) if uniform(walk) < 0.5 else at
        site, feeder = walk.scope[at, 0], walk.scope[at, 1]
        other = member(options, walk, feeder, np.int64(-1))
        if draw < 0.88:
            _trade(options, walk, bought, other if other >= 0 and uniform(walk) < 0.5 else site)
            return
        _revise(options, walk, bought)
        if draw < 0.94 and other >= 0:
            _revise(options, walk, other)
        else:
            _equip(options, walk, site)
