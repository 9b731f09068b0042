"""Run `gaugewatch-edge` with SQLite's `synchronous` held at NORMAL, which syncs no commit."""

import sqlite3

from gaugewatch_edge.__main__ import main

connect = sqlite3.connect


def ignore_the_pragma(action, name, *_):
    is_it = (action, name) == (sqlite3.SQLITE_PRAGMA, "synchronous")
    return sqlite3.SQLITE_IGNORE if is_it else sqlite3.SQLITE_OK


def connect_unsynced(*arguments, **options):
    db = connect(*arguments, **options)
    db.execute("PRAGMA synchronous = NORMAL")
    db.set_authorizer(ignore_the_pragma)
    return db


sqlite3.connect = connect_unsynced
main()
