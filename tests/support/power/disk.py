"""A disk that promises no more than POSIX does.

A file's writes are safe once that file is synced, and a name once its folder is. Of the rest, any
512-byte sector, truncation or change of name may be lost, whatever becomes of the others.
"""

import shutil
from pathlib import Path

_SECTOR = 512


class _File:
    def __init__(self, content=b""):
        self.safe = bytearray(content)
        self.unsynced = []  # an offset and bytes, or a size and None

    def write(self, at, data):
        while data:
            size = _SECTOR - at % _SECTOR
            self.unsynced.append((at, data[:size]))
            at, data = at + size, data[size:]

    def outcome(self, survives):
        return self._changed(self.safe.copy(), [c for c in self.unsynced if survives()])

    def sync(self):
        self.safe, self.unsynced = self._changed(self.safe, self.unsynced), []

    @staticmethod
    def _changed(content, changes):
        for at, data in changes:
            content += bytes(max(at - len(content), 0))
            if data is None:
                del content[at:]
            else:
                content[at : at + len(data)] = data
        return content


class _Folder:
    def __init__(self, names=()):
        self.safe = dict(names)
        self.unsynced = []  # each gives some names a file or folder, or None, in one step

    def outcome(self, survives):
        names = self.safe.copy()
        for change in self.unsynced:
            if survives():
                names |= change
        return {name: entry for name, entry in names.items() if entry}

    def sync(self):
        self.safe, self.unsynced = self.outcome(everything), []


def everything():
    """What survives a kill."""
    return True


def nothing():
    return False


def torn(chance):
    """A random subset. Losing only a little is the likeliest to pass for a whole commit."""
    share = chance.choice([0.1, 0.5, 0.9, 0.99])
    return lambda: chance.random() < share


class Disk:
    """Follows a journal of the changes under `root`. What is there at first is safe."""

    def __init__(self, root):
        self.root = root
        self._top = _read(root)

    def follow(self, step):
        if step.call == "send":
            return
        entry, name = self._find(step.path), step.path.name
        if step.call in ("create", "mkdir"):
            change = {name: _File() if step.call == "create" else _Folder()}
            self._find(step.path.parent).unsynced.append(change)
        elif step.call == "unlink":
            self._find(step.path.parent).unsynced.append({name: None})
        elif step.call == "rename":
            to = Path(step.data.decode())
            assert to.parent == step.path.parent, "a move between folders is not modelled"
            self._find(to.parent).unsynced.append({name: None, to.name: entry})
        elif step.call == "write":
            entry.write(step.number, step.data)
        elif step.call == "truncate":
            entry.unsynced.append((step.number, None))
        else:
            entry.sync()

    def lay_out(self, folder, survives):
        """Replace `folder` with an outcome. `survives` is asked about each unsynced change."""
        files = dict(_walk(self._top, Path(), survives))
        for path in files:
            # SQLite writes its index through a mapping, unseen. The real one's sectors stand in.
            if _is_mapped(path) and (self.root / path).exists():
                index = _File()
                index.write(0, (self.root / path).read_bytes())
                files[path] = index.outcome(survives)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for path, content in files.items():
            if content is None:
                (folder / path).mkdir()
            else:
                (folder / path).write_bytes(content)

    def cut(self, survives):
        """Make the real folder an outcome, and carry on from there."""
        self.lay_out(self.root, survives)
        self._top = _read(self.root)

    def assert_nothing_was_missed(self):
        """The journal accounts for every byte that is really there."""
        real, followed = (
            {path: data for path, data in _walk(top, Path(), everything) if not _is_mapped(path)}
            for top in (_read(self.root), self._top)
        )
        assert [
            path for path in real | followed if real.get(path, 0) != followed.get(path, 0)
        ] == []

    def _find(self, path):
        entry = self._top
        for name in path.relative_to(self.root).parts:
            entry = entry.outcome(everything).get(name)
        return entry


def _is_mapped(path):
    return path.name.endswith("-shm")


def _read(path):
    if path.is_file():
        return _File(path.read_bytes())
    return _Folder((p.name, _read(p)) for p in sorted(path.iterdir()) if not p.is_socket())


def _walk(folder, path, survives):
    """Each file with its content, and each folder with None."""
    for name, entry in folder.outcome(survives).items():
        if isinstance(entry, _File):
            yield path / name, entry.outcome(survives)
        else:
            yield path / name, None
            yield from _walk(entry, path / name, survives)


def every_cut(disk, steps, told, chance, tears=1):
    """Follow the steps, and lay out what a cut could leave at each moment that matters.

    Those are just before each sync, and the end: a cut any earlier has fewer unsynced changes to
    lose, and fewer promises to keep. Yields the folder, and `told` is then as of that moment.
    """
    folder = disk.root.with_name("after-the-cut")
    for step in [*steps, None]:
        if step is None or step.call == "sync":
            for survives in (nothing, *(torn(chance) for _ in range(tears))):
                disk.lay_out(folder, survives)
                yield folder
        if step:
            disk.follow(step)
            told.follow(step)
    disk.assert_nothing_was_missed()
