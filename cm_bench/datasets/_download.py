"""Data files that are downloaded once and checked by their checksum."""

import os
from dataclasses import dataclass
from pathlib import Path

from cm_bench._errors import UnavailableError
from cm_bench._files import sha256


def data_folder(data_dir: str | Path | None) -> Path:
    """`data_dir`, else CM_BENCH_DATA, else the user's cache folder."""
    import platformdirs

    chosen = data_dir or os.environ.get("CM_BENCH_DATA") or platformdirs.user_cache_path("cm_bench")
    return Path(chosen).expanduser().absolute()


@dataclass(frozen=True)
class RemoteFile:
    """A file's place in the data folder, its checksum, and the addresses to try in turn."""

    path: str
    checksum: str
    addresses: tuple[str, ...]

    def remedy(self, folder: Path) -> str:
        return f"Download it from {' or '.join(self.addresses)} and save it as {folder / self.path}."

    def is_present(self, folder: Path) -> bool:
        """Whether the file is there. A file with other content is an error, and is left as it is."""
        target = folder / self.path
        if target.exists() and sha256(target) != self.checksum:
            raise UnavailableError(
                f"{target} is truncated or corrupt: its SHA-256 checksum is not {self.checksum}. "
                f"Delete it to have it downloaded again. Or: {self.remedy(folder)}"
            )
        return target.exists()

    def fetch(self, folder: Path) -> None:
        """Download the file unless it is there."""
        if self.is_present(folder):
            return
        import pooch

        pooch.get_logger().setLevel("ERROR")
        target, reasons = folder / self.path, []
        for address in self.addresses:
            try:
                # pooch checks a temporary copy and then renames it, so a bad download leaves nothing.
                pooch.retrieve(
                    address, self.checksum, target.name, target.parent, downloader=pooch.HTTPDownloader(timeout=30)
                )
                return
            except ValueError:
                reasons.append("the download was truncated or corrupt: its checksum is wrong")
            except OSError as error:
                reasons.append(_reason(error, target))
        raise UnavailableError(
            f"{target.name} is not in {target.parent} and could not be downloaded "
            f"({'; '.join(dict.fromkeys(reasons))}). {self.remedy(folder)}"
        )


def _reason(error: OSError, target: Path) -> str:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}"
    if isinstance(error, exceptions.ChunkedEncodingError):
        return "the download was truncated"
    if isinstance(error, exceptions.RequestException):
        return "no connection"
    return f"{target.parent} cannot be written; choose another data_dir"


class DownloadedDataset:
    """A dataset that consists of remote files."""

    files: tuple[RemoteFile, ...]

    def __init__(self, data_dir: str | Path | None = None) -> None:
        self.folder = data_folder(data_dir)

    def checksums(self) -> dict[str, str]:
        """Make sure of the files, and return their checksums."""
        for file in self.files:
            file.fetch(self.folder)
        return {file.path: file.checksum for file in self.files}
