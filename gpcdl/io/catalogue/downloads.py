"""Where the public recordings are: in GPCDL_RECORDINGS, in the cache, or at their origin."""

import csv
import functools
import os
import time
from importlib import resources
from pathlib import Path
from urllib.parse import quote, urlsplit

from ...core.errors import InputError

ORIGIN = "https://raw.githubusercontent.com"
TIMEOUT = 15  # seconds of silence
PAUSES = (1.0, 3.0)  # seconds before each further try


@functools.cache
def origins() -> dict[str, dict[str, str]]:
    """Each file's repository, commit, path and sha256, by its name in the folder of recordings."""
    lines = resources.files(__package__).joinpath("origins.tsv").read_text(encoding="utf-8").splitlines()
    return {row["file"]: row for row in csv.DictReader(lines, delimiter="\t")}


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("GPCDL_CACHE") or platformdirs.user_cache_dir("gpcdl")) / "recordings"


def on_disk(file: str) -> Path | None:
    given = os.environ.get("GPCDL_RECORDINGS")
    folders = [Path(given).expanduser(), cache_folder()] if given else [cache_folder()]
    return next((folder / file for folder in folders if (folder / file).is_file()), None)


def fetch(file: str) -> Path:
    """Download `file` into the cache. It appears there only when whole and with the right checksum."""
    import requests

    origin = origins()[file]
    url = f"{ORIGIN}/{origin['repository']}/{origin['commit']}/{quote(origin['path'])}"
    target = cache_folder() / file
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _retrieve(url, origin["sha256"], target)
    except (OSError, ValueError) as error:
        host = urlsplit(url).hostname
        if isinstance(error, requests.HTTPError):
            cause = f"{host} did not hand it over"
        elif isinstance(error, requests.RequestException):
            cause = f"there is no network connection to {host}"
        elif isinstance(error, OSError):
            cause = "the cache folder (GPCDL_CACHE) cannot be written"
        else:
            cause = "what arrived has the wrong checksum"
        raise InputError(
            f"{target.name} was not downloaded because {cause}; try again later, or set GPCDL_RECORDINGS "
            "to a folder that holds it."
        ) from error
    return target


def _retrieve(url: str, checksum: str, target: Path) -> None:
    """A broken connection, a busy server and a garbled file are each worth another try."""
    import pooch
    import requests

    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=TIMEOUT)
    for pause in (*PAUSES, None):
        try:
            pooch.retrieve(url, f"sha256:{checksum}", target.name, target.parent, downloader=downloader)
        except (requests.RequestException, ValueError) as error:
            status = getattr(getattr(error, "response", None), "status_code", 0)
            is_final = 400 <= status < 500 and status not in (408, 429)
            if pause is None or is_final:
                raise
            time.sleep(pause)
        else:
            return
