"""Model files: MPS, QPS, LP, .mat and .npz.

The text formats are parsed here, not by HiGHS. Its reader (1.16) reports success after it has dropped a repeated entry,
an entry in a misspelt row or the constant on the left of an LP row, made a new variable of a misspelt one in BOUNDS, or
doubled a QUADOBJ that lists both triangles. It also drops tiny coefficients, refuses huge ones and lower-case MPS, and
returns no line number. Checking a file for all that is parsing it, so HiGHS serves as the oracle of the tests instead.
"""

from problems.files.reader import File, read
from problems.files.writer import write

__all__ = ["File", "read", "write"]
