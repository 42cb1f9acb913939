"""What the kernel's functions are handed: the star in its surroundings, and a packet of blobs."""

from typing import Any, NamedTuple

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.quadratic import Linear
from starfathom.core.integrate.compiled.star import Star
from starfathom.core.integrate.layout import Batch, Index, Workspace
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.decorators import inlined
from starfathom.core.support.jit.lanes import (
    WIDTH,
    Lanes,
    OneOrTwo,
    load,
    load_like,
    zero_like,
)

IN_HAND = 2 * WIDTH  # room for two packets abreast


class StarContext(NamedTuple):
    """One star at one scale of its errors and one level of detail. Records are `by_address`."""

    blob_index: Index
    batch: Batch
    work: Workspace
    star: Star
    abreast: tuple[int, ...]  # as long as the number of packets that are weighed at once


class Packet(NamedTuple):
    """Eight blobs, or two such packets abreast, as one component of the Galaxy has them."""

    component: int
    slot: int
    number: OneOrTwo


@inlined
def trait(context: StarContext, component: int, which: int) -> Any:
    traits = context.batch.traits
    return traits[component, which] if len(traits) else np.float32(0)


@inlined
def packet_of(index: Index, component: int, number: OneOrTwo) -> Packet:
    return Packet(component, component + 1 if index.merged else 0, number)


@inlined
def place_of(index: Index, packet: Packet) -> OneOrTwo:
    """A packet's flat position in the arrays that begin [slot, packet]."""
    return packet.slot * index.terms.shape[1] + packet.number


@inlined
def terms_of(index: Index, packet: Packet, row: int) -> Linear:
    terms = index.terms
    start = (place_of(index, packet) * terms.shape[2] + row) * at.N_TERMS * WIDTH
    return Linear(
        load(terms, start),
        load(terms, start + WIDTH),
        load(terms, start + 2 * WIDTH),
        load(terms, start + 3 * WIDTH),
    )


@inlined
def scatter_of(index: Index, packet: Packet, which: int) -> Lanes:
    if not index.merged:
        return zero_like(packet.number)
    return load(index.scatter, (place_of(index, packet) * at.N_SCATTER + which) * WIDTH)


@inlined
def in_hand(table: Array, packet: Packet, row: int) -> Lanes:
    """A row of `work.light` or `work.ratios`."""
    return load_like(table, row * IN_HAND, packet.number)


@inlined
def field_of(work: Workspace, entry: OneOrTwo, field: int) -> Lanes:
    return load(work.found, (entry * at.N_FOUND + field) * WIDTH)
