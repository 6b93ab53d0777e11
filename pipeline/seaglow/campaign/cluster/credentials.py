"""The TLS key and certificate of one run."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import Security

from seaglow.errors import SettingsError

KEY, CERTIFICATE = "key.pem", "certificate.pem"
_PREFIX = ".tls-"


@contextmanager
def credentials(folder: Path) -> Iterator[tuple[Security, Path]]:
    """New credentials, and a private folder inside `folder` from which workers read them."""
    security = Security.temporary()
    with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=folder, ignore_cleanup_errors=True) as private:
        if os.stat(private).st_mode & 0o077:
            raise SettingsError(
                f"cluster.logs: {folder} cannot keep a key from other users; name another folder"
            )
        for name, text in ((KEY, security.tls_worker_key), (CERTIFICATE, security.tls_worker_cert)):
            with open(
                Path(private, name), "x", opener=lambda path, flags: os.open(path, flags, 0o600)
            ) as file:
                file.write(text)
        yield security, Path(private)


def remove_stale(folder: Path) -> None:
    """Remove the credentials of drivers that were killed."""
    for private in folder.glob(f"{_PREFIX}*"):
        shutil.rmtree(private, ignore_errors=True)
