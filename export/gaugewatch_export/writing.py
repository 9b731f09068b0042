"""Write a bundle to its folder."""

from pathlib import Path

from gaugewatch_edge.bundle.loading import MODEL_FILE, SPEC_FILE, Bundle
from gaugewatch_edge.bundle.spec import render_spec
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import replacing_folder


def check_destination(folder: Path) -> None:
    """Refuse a place where writing a bundle would destroy something else."""
    if folder.exists() and not folder.is_dir():
        raise GaugewatchError(f"{folder}: is a file, and a bundle is a folder; choose another name")
    others = {path.name for path in folder.glob("*")} - {SPEC_FILE, MODEL_FILE}
    if others:
        raise GaugewatchError(
            f"{folder}: holds {min(others)}, which is no part of a bundle; choose an empty folder"
        )


def write_bundle(bundle: Bundle, folder: Path) -> None:
    """Write both files, so that `folder` holds the old bundle or the whole new one."""
    check_destination(folder)
    with replacing_folder(folder) as draft:
        (draft / MODEL_FILE).write_bytes(bundle.model)
        (draft / SPEC_FILE).write_bytes(render_spec(bundle.spec))
