"""The headline targets in one run: `stop=auto` on four families, the peers' times, and the start-up."""

from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import catalogue, pde, sparco, sweeps, tomography
from benchmarks.common import arguments
from problems.sparco.collection import COLLECTION

args = arguments(__doc__, data=True).parse_args()

print("\n## Start-up")
with TemporaryDirectory() as empty:
    sweeps.startup(Path(empty), args.quick)

print("\n## PDE control")
for part in (pde.speed, pde.growth, pde.rules):
    part(args.quick, args.threads)

print("\n## Tomography")
for part in (tomography.speed, tomography.savings, tomography.rules):
    part(tomography.QUICK if args.quick else list(tomography.PAPER), args.threads)

print("\n## Sparco")
for part in (sparco.fair, sparco.told, sparco.rules):
    part(sparco.QUICK if args.quick else list(COLLECTION), args.threads)

print("\n## Netlib")
catalogue.rees_auto(Namespace(**vars(args), time_limit=60))
