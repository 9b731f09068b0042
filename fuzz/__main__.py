"""Fuzz one target with atheris: `python -m fuzz TARGET`."""

import argparse
import hashlib
import importlib
import os
import pkgutil
import sys
import tempfile
import warnings
from pathlib import Path

from . import targets

_PACKAGES = ["gaugewatch_edge", "gaugewatch_training"]
_IN_MEMORY = "/dev/shm"


def main() -> None:
    """Run until the time is up, or until an input fails. That input is saved."""
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to libFuzzer.")
    parser.add_argument("target", choices=[m.name for m in pkgutil.iter_modules(targets.__path__)])
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--folder", type=Path, default=Path("build/fuzz"), help="for the inputs")
    parser.add_argument("--replay", type=Path, help="run this one input, without atheris")
    options, others = parser.parse_known_args()
    name = f"{targets.__name__}.{options.target}"
    warnings.simplefilter("error", RuntimeWarning)
    if options.replay:
        importlib.import_module(name).run(options.replay.read_bytes())
        return
    try:
        import atheris
    except ImportError:
        parser.error("fuzzing needs atheris: pip install atheris")
    if os.access(_IN_MEMORY, os.W_OK):  # or each input waits for the disk
        tempfile.tempdir = _IN_MEMORY
    with atheris.instrument_imports(include=_PACKAGES):
        target = importlib.import_module(name)
        seeds = list(target.seeds())
    corpus = options.folder / options.target
    corpus.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
    flags = [
        f"-max_total_time={round(60 * options.minutes)}",
        f"-artifact_prefix={corpus}-",
        "-timeout=20",
        "-entropic_scale_per_exec_time=1",  # or a few slow inputs take up the whole run
        "-keep_seed=1",  # seeds that differ only to a decoder written in C look alike
        "-len_control=0",
        "-print_final_stats=1",
    ]
    atheris.Setup([sys.argv[0], *flags, *others, str(corpus)], target.run)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
