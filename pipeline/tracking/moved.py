"""A SQLite store whose folder was moved or copied. MLflow keeps absolute paths, and has no call to change them."""

import sqlite3
from contextlib import closing
from pathlib import Path

from pipeline.tracking.store import ARTIFACTS, ELSEWHERE_TAG
from pipeline.tracking.view import VIEW_TAG

PATIENCE = 5
STRAYS = """
    SELECT experiment_id, artifact_location FROM experiments
    WHERE artifact_location LIKE 'file:%/' || :folder AND artifact_location != :home
    AND experiment_id IN (SELECT experiment_id FROM experiment_tags WHERE key = :ours)
    AND experiment_id NOT IN (SELECT experiment_id FROM experiment_tags WHERE key = :elsewhere)
"""


def rehome(file: Path) -> None:
    """Point our experiments to the artifacts beside the store, and each of their runs whose files are there."""
    home = file.parent / ARTIFACTS
    names = {"folder": ARTIFACTS, "home": home.as_uri(), "ours": VIEW_TAG, "elsewhere": ELSEWHERE_TAG}
    with closing(sqlite3.connect(file, timeout=PATIENCE)) as database, database:
        if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'experiment_tags'").fetchone():
            return
        for number, old in database.execute(STRAYS, names).fetchall():
            runs = database.execute("SELECT run_uuid, artifact_uri FROM runs WHERE experiment_id = ?", [number])
            for run, uri in runs.fetchall():
                if uri.startswith(old) and (home / run).is_dir():
                    new = home.as_uri() + uri.removeprefix(old)
                    database.execute("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", [new, run])
            database.execute(
                "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", [home.as_uri(), number]
            )
