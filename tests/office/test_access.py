"""Who is let in, and to do what."""

import io
import re

import pytest

from gaugewatch_training.office.database import accounts
from support.office_pages import PASSWORD, application, call, log_in

ANYONE = None
# Every route, and the least role that it takes.
ROUTES = {
    "GET /healthz": ANYONE,
    "GET /login": ANYONE,
    "POST /login": ANYONE,
    "GET /static/office.css": ANYONE,
    "GET /": "view",
    "GET /plotly.js": "view",
    "GET /sites/1": "view",
    "GET /sites/1/series": "view",
    "GET /sites/1/model": "view",
    "GET /sites/1/record": "view",
    "GET /sites/1/record/job": "view",
    "GET /sites/1/files/visits.csv": "view",
    "POST /sites/1/files/visits.csv": "review",
    "POST /sites/1/record": "review",
    "POST /sites/1/record/stop": "review",
    "POST /sites/1/review": "review",
    "POST /sites/1/review/stop": "review",
    "GET /sites/1/review/job/": "review",
    "GET /sites/1/review/job/faults": "review",
    "POST /sites/1/review/job/decisions": "review",
    "GET /log": "operate",
    "POST /sites/1/files/site.yaml": "operate",
    "POST /sites/1/orders": "operate",
    "POST /sites/1/train": "operate",
    "POST /sites/1/train/stop": "operate",
    "POST /sites/1/bundles": "operate",
    "POST /sites/1/bundles/stop": "operate",
    "POST /sites/1/deploy": "operate",
    "POST /sites/1/rollback": "operate",
    "POST /logout": "view",
}


def is_refused(answer):
    sent_away = answer.status_code == 302 and answer.location == "/login"
    return sent_away or answer.status_code in (401, 403)


def test_the_table_has_every_route(office):
    with application(office) as app:
        match = app.url_map.bind("localhost").match
        calls = map(str.split, ROUTES)
        listed = {(how, match(path, how, return_rule=True)[0].rule) for how, path in calls}
        rules = app.url_map.iter_rules()
        assert listed == {(how, r.rule) for r in rules for how in r.methods - {"HEAD", "OPTIONS"}}


@pytest.mark.parametrize("role", [None, *accounts.ROLES])
def test_each_route_takes_its_role(office, role):
    order = [ANYONE, *accounts.ROLES]
    with application(office) as app:
        client = log_in(app, role) if role else app.test_client()
        before = office.rows("SELECT * FROM actions")
        for route, least in ROUTES.items():
            if route != "POST /login":
                answer = call(client, route)
                assert is_refused(answer) == (order.index(role) < order.index(least)), route
                assert answer.status_code < 500, route
    done = office.rows("SELECT author, action FROM actions")[len(before) :]
    assert ("operate", "roll back") in done if role == "operate" else done == []


def test_without_accounts_every_route_takes_the_token(office):
    with application(office, "secret", roles=()) as app:
        client, guarded = app.test_client(), [route for route in ROUTES if ROUTES[route]]
        for query in ("", "?token=wrong", "?token=%C3%A9"):
            assert {call(client, route + query).status_code for route in guarded} == {403}
        rebound = call(client, "GET /?token=secret", headers={"Host": "river.example"})
        assert rebound.status_code == 403
        assert call(client, "GET /?token=secret").location == "/"
        assert not any(is_refused(call(client, route)) for route in guarded)

        assert call(client, "GET /?token=secret").location == "/"
        with office.engine.begin() as connection:
            accounts.add_account(connection, "first", "view", PASSWORD)
        assert is_refused(call(client, "GET /log"))
        assert is_refused(call(client, "GET /log?token=secret"))


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://river.example"},
        {"Origin": "http://localhost:9"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_another_sites_request_is_refused(office, headers):
    with application(office) as app:
        client = log_in(app, "operate")
        posts = [route for route in ROUTES if route.startswith("POST")]
        assert {call(client, route, headers=headers).status_code for route in posts} == {403}
    assert office.rows("SELECT action FROM actions") == [("log in",)]


def test_behind_a_proxy_its_own_url_is_the_origin(office):
    with application(office.configure(url="https://office.example.org/")) as app:
        answer = log_in(app, "view", headers={"Origin": "https://office.example.org"}).answer
    assert answer.status_code == 303
    assert {"Secure", "HttpOnly", "SameSite=Lax"} <= set(answer.headers["Set-Cookie"].split("; "))


def test_guesses_are_limited_by_name_and_by_address(office):
    with application(office) as app:
        assert [log_in(app, "view").answer.status_code for _ in range(7)] == [303] * 7
        guesses = [log_in(app, "view", f"guess {n}").answer.status_code for n in range(7)]
        assert guesses == [401] * 5 + [429] * 2
        assert log_in(app, "view").answer.status_code == 429
        assert log_in(app, "review").answer.status_code == 303
        sprayed = [log_in(app, f"name\0{n}").answer.status_code for n in range(60)]
        assert (sprayed[0], sprayed[-1]) == (401, 429)
        assert log_in(app, "review", environ_base={"REMOTE_ADDR": "::1"}).answer.status_code == 303


def test_a_login_ends_with_its_account_its_password_or_its_logout(office, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("another long password\n"))
    with application(office) as app:
        clients = {role: log_in(app, role) for role in accounts.ROLES}
        copied = app.test_client()
        name = app.config["SESSION_COOKIE_NAME"]
        copied.set_cookie(name, clients["view"].get_cookie(name).value)
        everyone = [*clients.values(), copied]
        assert not any(is_refused(call(client, "GET /")) for client in everyone)
        call(clients["view"], "POST /logout")
        assert office.command("account", "change", "review", "--password").status == 0
        assert office.command("account", "remove", "operate").status == 0
        assert all(is_refused(call(client, "GET /")) for client in everyone)
        assert log_in(app, "review", "another long password").answer.status_code == 303


def test_a_login_leads_to_the_page_that_was_wanted(office):
    with application(office) as app:
        client = app.test_client()
        call(client, "GET /sites/1?span=year")
        answer = client.post("/login", data={"name": "view", "password": PASSWORD})
    assert answer.location == "/sites/1?span=year"


@pytest.mark.parametrize("setting", [{"host": "192.0.2.1"}, {"url": "https://office.example.org"}])
def test_it_stays_on_loopback_until_it_has_accounts(office, setting):
    refused = office.configure(**setting).command("office")
    assert refused.status == 2
    assert re.search(r"gaugewatch account add.* TLS in front", refused.err)


def test_the_account_commands(office, monkeypatch):
    def add(name, role, password):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
        return office.command("account", "add", name, "--role", role)

    assert "at least 12" in add("north office", "view", "short").err
    assert "one of view, review, operate" in add("north office", "admin", PASSWORD).err
    assert "a name is" in add("<b>", "view", PASSWORD).err
    assert add("north office", "view", PASSWORD).status == 0
    assert "already" in add("north office", "view", PASSWORD).err
    assert office.command("account", "change", "north office", "--role", "review").status == 0
    assert re.search("north office +review", office.command("account", "list").out)
    [(hashed,)] = office.rows("SELECT password_hash FROM account")
    assert hashed.startswith("scrypt:32768:") and PASSWORD not in hashed
    assert office.rows("SELECT count(*) FROM actions") == [(2,)]
