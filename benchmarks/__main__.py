"""python -m benchmarks NAME... [--data DIR] [--other DIR]. Run it with nothing else running."""

import argparse
from collections.abc import Callable
from pathlib import Path

from benchmarks import papers, plants, public, replanning, service, shops, starting
from benchmarks.beside import beside
from benchmarks.brute_force import brute_force
from benchmarks.files import files
from benchmarks.race import race
from benchmarks.rivals import rivals
from benchmarks.scale import scale
from benchmarks.soak import soak
from benchmarks.stopping import stopping
from peakless.solving.warm_up import warm_up

_ON_SEEDS: dict[str, Callable[[int], None]] = {
    "race": race,
    "scale": scale,
    "factories": shops.factories,
    "rivals": rivals,
    "plants": plants.plants,
    "replanning": replanning.replanning,
    "order-books": replanning.order_books,
}
_ON_THEIR_OWN: dict[str, Callable[[], None]] = {
    "brute-force": brute_force,
    "stopping": stopping,
    "luck": shops.luck,
    "shop-service": service.shop_over_http,
    "latency": service.latency,
    "gateway": service.gateway_load,
    "soak": soak,
    "files": files,
    "first-start": starting.first_start,
    "recovery": starting.recovery,
}
_ON_PUBLIC_DATA: dict[str, Callable[[Path], None]] = {
    "unimore": public.unimore,
    "fjsp": public.fjsp,
    "bpmstp": public.bpmstp,
    "projects": public.projects,
    "makespans": public.makespans,
    "papers": papers.everything,
    "public-plants": plants.public_plants,
    "annual-bills": plants.annual_bills,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=[*_ON_SEEDS, *_ON_THEIR_OWN, *_ON_PUBLIC_DATA, "beside"])
    parser.add_argument("--data", type=Path, help="the folder of public data sets; see docs/benchmarks.md")
    parser.add_argument("--seeds", type=int, default=3, help="instances of each generated scenario")
    parser.add_argument("--other", type=Path, help="for beside: another checkout of Peakless")
    arguments = parser.parse_args()
    if arguments.data is None and (needy := _ON_PUBLIC_DATA.keys() & arguments.names):
        parser.error(f"{', '.join(sorted(needy))}: give --data")
    if arguments.other is None and "beside" in arguments.names:
        parser.error("beside: give --other")
    warm_up()
    for name in arguments.names:
        if name == "beside":
            beside(arguments.other, arguments.data, arguments.seeds)
        elif name in _ON_SEEDS:
            _ON_SEEDS[name](arguments.seeds)
        elif name in _ON_THEIR_OWN:
            _ON_THEIR_OWN[name]()
        else:
            _ON_PUBLIC_DATA[name](arguments.data)


if __name__ == "__main__":
    main()
