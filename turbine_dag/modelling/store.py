"""Models on disk, without pickle, and only ever read by the library versions that wrote them."""

import io
import zipfile
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from turbine_dag.errors import InputError
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.names import escape_name

# skops builds only the types that it is told to trust, and calls no stored code.
_TRUSTED_PACKAGES = ("sklearn.", "turbine_dag.")
_TRUSTED_TYPES = ("numpy.dtype", "datetime.date", "datetime.datetime")


@dataclass(frozen=True)
class StoredModel:
    """A trained model as an asset.

    What is stored may be a scikit-learn estimator, or dataclasses, dicts and lists of those, of
    NumPy arrays and of plain values.
    """

    name: str
    description: str
    revision: int = 1
    """Raise it when the stored object changes shape or meaning, and farms will retrain."""
    libraries: tuple[str, ...] = ("scikit-learn", "skops")
    """Distributions whose version decides how the stored object is read."""

    def signature(self) -> str:
        """What must be the same for a stored model to be used; a change means retraining."""
        return " ".join([f"r{self.revision}", *(f"{n}={_version(n)}" for n in self.libraries)])

    def path(self, folder: Path, turbine: str = "") -> Path:
        name = f"turbine={escape_name(turbine)}" if turbine else "farm"
        return folder / self.name / f"{name}.skops"

    def save(self, model: object, folder: Path, turbine: str = "") -> Path:
        import skops.io

        archive = io.BytesIO(skops.io.dumps(model, compression=zipfile.ZIP_DEFLATED))
        with zipfile.ZipFile(archive, "a") as entries:
            entries.comment = self.signature().encode()
        path = self.path(folder, turbine)
        write_atomically(path, archive.getvalue())
        return path

    def load(self, folder: Path, turbine: str = "") -> Any | None:
        """The model, or None if there is none that these library versions can be sure to read."""
        path = self.path(folder, turbine)
        try:
            with zipfile.ZipFile(path) as entries:
                if entries.comment.decode() != self.signature():
                    return None
        except (FileNotFoundError, zipfile.BadZipFile):
            return None
        import skops.io

        types = skops.io.get_untrusted_types(file=path)
        for name in types:
            if not name.startswith(_TRUSTED_PACKAGES) and name not in _TRUSTED_TYPES:
                raise InputError(
                    f"{path} holds a {name}, which no model of ours does. It was not loaded. "
                    "Replace it with `turbine-dag run --retrain`."
                )
        return skops.io.load(path, trusted=types)


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "absent"
