#!/bin/sh
# Made released.tar.xz. Run it in an empty folder, with the package of commit 90ed4dd installed, and then remove the folder.
set -e
printf 'min\n x + 2 y\nst\n a: x + y >= 2\n b: x - y <= 1\nend\n' > model.lp
python -m pipeline problem=pde problem.nc=2 precond=schur stop=ipminres threads=1
python -m pipeline problem=file problem.path=model.lp threads=1
python -m pipeline -m problem=qpband problem.n=10 krylov=direct,cg system=augmented,condensed threads=1
tar --owner=0 --group=0 -cJf released.tar.xz model.lp outputs
