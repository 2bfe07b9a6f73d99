"""Choose a sketch, its memory and its parameters for a need, and predict the error.

With --contacts, each scheme gets the least memory that meets --error, or with --device and no --error, the most that
fits. With only --memory or --device, the plan says how many contacts an epoch may have. With --flows or --share, the
plan is for entropy. The first row is the advice, and -o writes it for --config. The exit status is 1 if no plan meets
the need.
"""

import argparse
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from linesketch.base.output import print_json, print_table, say, warn
from linesketch.config.choice import flag
from linesketch.config.files import Config, save_config
from linesketch.planning import entropy, spread
from linesketch.planning.notation import number
from linesketch.planning.plan import Fits, Plan
from linesketch_golden.errors import InputError
from linesketch_golden.params import SketchParams
from linesketch_golden.registry import DEFAULT_SPREAD, SKETCHES, make_params
from linesketch_golden.spread.theory import theory_class
from linesketch_golden.units import format_size, parse_size

from .. import options

DEFAULT_THRESHOLD = 250
DEFAULT_ERROR = 0.1

_COMPARED = sorted(
    (name for name in options.SPREAD_SKETCHES if theory_class(name).compared), key=lambda name: name != DEFAULT_SPREAD
)
"""The default comes first, and so wins a tie."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sketch", choices=SKETCHES, help=f"plan this one alone (default: {', '.join(_COMPARED)})")
    parser.add_argument(
        "--error",
        type=_positive,
        metavar="E",
        help="RMS error: a share of the spread, such as 0.1 or 10%% (the default), or bits of entropy",
    )
    parser.add_argument("--memory", type=options.typed(parse_size), metavar="SIZE", help="use this much memory")
    parser.add_argument("--device", metavar="NAME", help="the core must fit this FPGA, such as ecp5-85f")
    parser.add_argument("-o", "--output", metavar="F.toml", help="write the first plan as a config file")
    options.add_epoch_argument(parser)
    options.add_output_arguments(parser, csv=False)
    _add_spread_arguments(parser.add_argument_group("spread"))
    entropy.add_arguments(parser.add_argument_group("entropy"))


def _add_spread_arguments(group: Any) -> None:
    group.add_argument("--contacts", type=_positive, metavar="N", help="distinct contacts in an epoch, such as 10M")
    group.add_argument(
        "--threshold", type=_positive, metavar="N", help=f"the least spread of interest (default: {DEFAULT_THRESHOLD})"
    )
    group.add_argument("--max-spread", type=_positive, metavar="N", help="hold the error up to this spread too")
    group.add_argument("--mergeable", action="store_true", help="leave out schemes whose snapshots do not merge")


def run(args: argparse.Namespace) -> int:
    fits = _fits(args.device)
    if entropy.is_asked(args):
        _refuse(
            args, _add_spread_arguments, f"does not apply to {f'sketch {args.sketch}' if args.sketch else 'entropy'}"
        )
        plans = entropy.plans(args, fits)
    else:
        _refuse(args, entropy.add_arguments, f"needs --sketch {' or '.join(options.ENTROPY_SKETCHES)}")
        plans = _spread_plans(args, fits)
    if not plans and args.memory is not None and not fits(make_params(args.sketch or "cse", memory=args.memory)):
        raise InputError(f"a core with {format_size(args.memory)} does not fit {args.device}: leave out --memory")
    if not plans:
        raise InputError("no sketch holds this much in the memory there is: allow more, or plan for a shorter epoch")
    if args.output:
        save_config(Config((plans[0].params,), args.epoch), args.output)
    rows = [_row(plan) for plan in plans]
    if args.form == "json":
        print_json({"plans": [{**row, "parameters": asdict(p.params)} for row, p in zip(rows, plans, strict=True)]})
    else:
        rows = [{**row, "memory": format_size(row["memory"])} for row in rows]
        print_table(list(rows[0]), (list(row.values()) for row in rows))
    if args.output:
        say(f"wrote {args.output}")
    if not plans[0].meets:
        warn("no plan meets the need: allow more error or memory, or plan for a shorter epoch")
    return 0 if plans[0].meets else 1


def _refuse(args: argparse.Namespace, add_flags: Callable[[Any], None], reason: str) -> None:
    """Raise if any flag of a group was given."""
    add_flags(group := argparse.ArgumentParser())
    for name, default in vars(group.parse_args([])).items():
        if getattr(args, name) != default:
            raise InputError(f"{flag(name)} {reason}")


def _spread_plans(args: argparse.Namespace, fits: Fits) -> list[Plan]:
    threshold = args.threshold or DEFAULT_THRESHOLD
    most = args.max_spread or threshold
    need = spread.Need(args.contacts or most, threshold, most, args.error or DEFAULT_ERROR)
    if not 1 <= threshold <= most <= spread.MAX_CONTACTS or need.contacts > spread.MAX_CONTACTS:
        raise InputError(f"--threshold must be from 1 to --max-spread, and no count above {spread.MAX_CONTACTS:.0e}")
    if need.error >= 1:
        raise InputError(f"--error is {need.error:g}, but must be a share of the spread, such as 0.1 or 10%")
    if not (args.contacts or args.memory is not None or args.device):
        raise InputError("say what to plan for: --contacts, --memory or --device (see `linesketch plan --help`)")
    memories = spread.MEMORIES if args.memory is None else [make_params(memory=args.memory).memory]
    search = spread.largest if args.device and not args.error else spread.smallest
    search = search if args.contacts else spread.busiest
    names = [args.sketch] if args.sketch else _COMPARED
    names = [name for name in names if not (args.mergeable and make_params(name).unmergeable)]
    if not names:
        raise InputError(f"--mergeable rules out sketch {args.sketch}")
    if need.contacts < most:
        raise InputError(f"--contacts is {need.contacts:,.0f}, but a spread of {most:,.0f} alone has more")
    plans = [plan for name in names if (plan := search(name, need, fits, memories))]
    if plans and not args.sketch:
        _mention_others(args.mergeable)

    def rank(plan: Plan) -> tuple[float, ...]:
        memory = plan.params.memory if plan.meets and search is spread.smallest else 0
        return not plan.meets, -plan.figures["contacts"], memory, plan.error

    return sorted(plans, key=rank)


def _mention_others(mergeable: bool) -> None:
    for name in options.SPREAD_SKETCHES:
        if (merit := theory_class(name).merit) and not (mergeable and make_params(name).unmergeable):
            say(f"note: --sketch {name} is planned only when named; it {merit}")


def _fits(name: str | None) -> Fits:
    if name is None:
        return lambda params: True
    from linesketch_hdl.config import CoreConfig
    from linesketch_synth.devices import find_device
    from linesketch_synth.fit import fits

    device = find_device(name)
    return lambda params: fits(CoreConfig(params, ram="ecp5"), device)


def _row(plan: Plan) -> dict[str, Any]:
    params = plan.params
    head = {"sketch": params.name, "memory": params.memory, "error": plan.error, "meets": plan.meets}
    return {**head, **plan.figures, "flags": _flags(params), "notes": plan.notes}


def _flags(params: SketchParams) -> str:
    """The flags that give these parameters, beside --sketch and --memory."""
    usual = asdict(make_params(params.name, memory=params.memory))
    return " ".join(f"{flag(name)} {value}" for name, value in asdict(params).items() if value != usual[name])


def _positive(text: str) -> float:
    with suppress(ValueError):
        if 0 < (value := number(text)) < math.inf:
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
