"""Where the public recordings are: in GPCDL_RECORDINGS, in the cache, or at their origin."""

import csv
import functools
import os
from importlib import resources
from pathlib import Path
from urllib.parse import quote, urlsplit

from ...core.errors import InputError

ORIGIN = "https://raw.githubusercontent.com"
TIMEOUT = 15  # seconds of silence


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
    import pooch
    import requests

    origin = origins()[file]
    url = f"{ORIGIN}/{origin['repository']}/{origin['commit']}/{quote(origin['path'])}"
    target = cache_folder() / file
    pooch.get_logger().setLevel("WARNING")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        pooch.retrieve(
            url,
            known_hash=f"sha256:{origin['sha256']}",
            fname=target.name,
            path=target.parent,
            downloader=pooch.HTTPDownloader(timeout=TIMEOUT),
        )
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
