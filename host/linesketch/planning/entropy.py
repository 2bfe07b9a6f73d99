"""Sizing of the sketches that measure entropy by their predicted errors, and of the paper's design by its theorems."""

import argparse
import math
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from linesketch.workloads.entropy import FLOWS
from linesketch_golden.entropy.interface import flow_theory
from linesketch_golden.entropy.params import COUNTER_PAIR_BYTES, EntropyParams, FlowParams
from linesketch_golden.entropy.theory import (
    alpha_for,
    approximation_bound,
    asymptotic_counters,
    paper_error,
)
from linesketch_golden.errors import InputError
from linesketch_golden.params import MAX_MEMORY
from linesketch_golden.registry import DEFAULT_ENTROPY, answering, make_params, params_class
from linesketch_golden.units import KIB

from .notation import number
from .plan import Fits, Plan

DEFAULT_ERROR = 0.1
MAX_FLOWS = 1e9

_MEMORIES = [KIB << shift for shift in range((MAX_MEMORY // KIB).bit_length())]
_LEAST_COMPARED = 2 * KIB
"""Less than this cannot be split between a sketch's least memory and a table beside it."""


def add_arguments(group: Any) -> None:
    group.add_argument("--flows", type=number, metavar="N", help=f"flows at a node in an epoch (default: {FLOWS:,})")
    group.add_argument(
        "--share", type=number, metavar="S", help="plan for a pair with this share of each node's flows, such as 0.05"
    )
    group.add_argument("--preset", choices=["paper"], help="size the paper's design, by its Theorems 2 and 3")


def is_asked(args: argparse.Namespace) -> bool:
    """Whether the flags ask for entropy: by the sketch's name, or without one by describing flows."""
    return args.sketch in answering("entropy") if args.sketch else (args.flows, args.share) != (None, None)


def plans(args: argparse.Namespace, fits: Fits) -> list[Plan]:
    """A plan for the sketch that was named, or else for each that measures entropy, the best first.

    Each gets the memory given, or the least that meets --error, or with --device and no --error the most that fits.
    """
    flows, error = FLOWS if args.flows is None else args.flows, args.error or DEFAULT_ERROR
    if not 1 <= flows <= MAX_FLOWS:
        raise InputError(f"--flows is {flows:g}, but must be from 1 to {MAX_FLOWS:g}")
    if args.share is not None and not 1e-6 <= args.share <= 1:
        raise InputError(f"--share is {args.share:g}, but must be from 0.000001 to 1")
    if args.preset:
        make_params(args.sketch or DEFAULT_ENTROPY, args.preset)  # It refuses a sketch without that preset.
        if args.device:
            raise InputError("the paper's design has no core, so --device does not apply to it")
        return [_paper_plan(error, args.share, args.memory)]

    least = args.memory is None and bool(args.error or not args.device)
    found = []
    for name in [args.sketch] if args.sketch else answering("entropy"):
        plan = None
        sizes = _sizes(name, args.memory, compared=not args.sketch)
        for params in takewhile(fits, (flow_theory(size).suited(flows) for size in sizes)):
            theory = flow_theory(params)
            predicted = theory.error(flows, args.share)
            notes = "RMS bits, for flow sizes like the standard workload's"
            notes += "; gives flows and loss too" if params.matches_flows else ""
            plan = Plan(params, predicted, predicted <= error, notes, _figures(params))
            if plan.meets and least:
                break
        found += [plan] if plan else []

    def rank(plan: Plan) -> tuple[float, ...]:
        total = plan.params.memory + plan.figures["table_bytes"]
        return not plan.meets, total if plan.meets and least else 0, plan.error

    return sorted(found, key=rank)


def _sizes(name: str, memory: int | None, compared: bool) -> Iterator[FlowParams]:
    """The sketch in each memory worth trying. Where sketches are `compared`, a given memory is for the whole state."""
    cls = params_class(name)
    assert issubclass(cls, FlowParams)
    if memory is None:
        yield from (cls(memory=size) for size in _MEMORIES)
    elif compared and memory >= _LEAST_COMPARED:
        yield cls.within(memory)
    else:
        yield cls(memory=memory)


def _paper_plan(error: float, share: float | None, memory: int | None) -> Plan:
    """Theorem 3 spends half of the error on the approximation, and Theorem 2 holds the noise to the rest."""
    from linesketch_golden.entropy.paper_estimator import ELEPHANT  # SciPy is slow to import

    values = dict(EntropyParams.presets()["paper"])
    bits_per_epsilon = math.log2(ELEPHANT)
    values["alpha"] = alpha = min(max(round(alpha_for(error / 2 / bits_per_epsilon, ELEPHANT), 4), 0.001), 0.1)
    bias = approximation_bound(alpha, ELEPHANT) * bits_per_epsilon
    if memory is None:
        epsilon = min(math.sqrt(max(error**2 - bias**2, 0)) / paper_error(alpha, 1, share), 1)
        counters = asymptotic_counters(1 - alpha, max(epsilon, 1e-9), z=1)
        bucket = COUNTER_PAIR_BYTES * values["registers"]
        memory = min(max(math.ceil(counters / values["registers"]) * bucket, 2 * KIB), MAX_MEMORY)
    params = EntropyParams(**{**values, "memory": memory})
    epsilon = math.sqrt(asymptotic_counters(1 - alpha, 1, z=1) / (params.buckets * params.registers))
    predicted = math.hypot(bias, paper_error(alpha, epsilon, share))
    notes = "RMS bits by the paper's rules, which assume far more flows than buckets and exactly known elephants"
    return Plan(params, predicted, predicted <= error, notes, _figures(params))


def _figures(params: FlowParams) -> dict[str, int]:
    return {"buckets": flow_theory(params).buckets, "table_bytes": params.table_bytes}
