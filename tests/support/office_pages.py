"""The office's pages in this process, with an account for each role, named after it."""

from contextlib import contextmanager
from unittest import mock

from werkzeug.security import generate_password_hash

from gaugewatch_training.commands.office.commands import WORKER
from gaugewatch_training.office.collecting.collector import Collector
from gaugewatch_training.office.database import accounts
from gaugewatch_training.office.pages.application import make_application
from gaugewatch_training.office.pages.parts import Parts
from gaugewatch_training.office.work.jobs import Jobs

from .offices import flag_of, status, verdict

PASSWORD = "correct horse battery"


def _cheaply_hashed(password, _method):
    return generate_password_hash(password, "scrypt:1024:8:1")


@contextmanager
def application(office, token=None, roles=accounts.ROLES):
    office.take(flag_of(verdict(0)), status(takes_orders=True))
    cheap = mock.patch.object(accounts, "generate_password_hash", _cheaply_hashed)
    with cheap, office.engine.begin() as connection:
        for role in roles:
            accounts.add_account(connection, role, role, PASSWORD)
    config, key = office.config, office.state.signing_key()
    jobs = Jobs(office.state.path / "work", WORKER)
    collector = Collector(config, office.engine, key, "unused")
    yield make_application(Parts(config, office.engine, office.state, key, collector, jobs, token))
    jobs.stop()


def log_in(app, name, password=PASSWORD, **options):
    client = app.test_client()
    client.answer = client.post("/login", data={"name": name, "password": password}, **options)
    return client


def call(client, route, **options):
    method, path = route.split()
    with client.open(path, method=method, **options) as answer:
        return answer
