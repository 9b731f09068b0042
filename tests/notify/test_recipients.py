"""Each recipient of a route is served by itself, and on-call services get incidents."""

import json
from urllib.parse import parse_qs

import pytest

from gaugewatch_edge.notify.config import RouteConfig
from gaugewatch_edge.notify.delivery.destination import Destination
from gaugewatch_edge.notify.records import Audience, Failure
from gaugewatch_edge.notify.wording.notices import TEST_NOTICE, trial_notices
from support.clients import Client
from support.mail import MailServer
from support.notifiers import NotifierProcess, alert
from support.waiting import until

ON_CALL = {"all": Audience(takes_incidents=True)}


def test_a_dead_mailbox_is_tried_once_and_holds_up_nobody(tmp_path, broker):
    with MailServer() as mail, Client(broker.port) as client:
        mail.refusals = {"gone@example.org": "550 No such user", "full@example.org": "451 Later"}
        url = mail.url("a@example.org,gone@example.org,full@example.org") + "&bcc=b@example.org"
        with NotifierProcess(tmp_path, broker.port, [{"to": url}], gather="0s") as notifier:
            notifier.start()
            client.send(*alert())
            mail.wait_for(2)
            client.send(*alert(state="closed"))
            mail.wait_for(4)
            del mail.refusals["full@example.org"]
            mail.wait_for(6)
    told = [(m["To"].split("@")[0], m["Subject"].split(":")[0]) for m in mail.messages]
    for name in ("a", "b", "full"):
        assert [state for to, state in told if to == name] == ["Fault", "Closed"]
    assert mail.asked.count("gone@example.org") == 2
    assert "refused for good, as the server answered 550 for gone@example.org" in notifier.log


def test_a_wrong_password_is_no_refusal_for_good_and_its_file_is_read_again(tmp_path, broker):
    with MailServer("right") as mail, Client(broker.port) as client:
        (tmp_path / "url").write_text(mail.url(password="wrong"))
        with NotifierProcess(tmp_path, broker.port, [{"to_file": "url"}], gather="0s") as notifier:
            notifier.start()
            client.send(*alert())
            until(lambda: "answered 535; it is kept" in notifier.log, "the failure")
            (tmp_path / "url").write_text(mail.url())
            mail.wait_for(1)


def test_a_refusal_is_in_the_digest(virtual):
    audiences = {"all": Audience(("a", "b"))}
    notifier = virtual(zone="UTC", routes=[{"digest": "03:00"}], audiences=audiences)
    notifier.fails_for = {"b": Failure("the server answered 550 for b@example.org", True)}.get
    notifier.tell(alert())
    notifier.wait(3600, step=600)
    assert notifier.text().endswith("all: given up, as the server answered 550 for b@example.org.")
    assert notifier.tries == 4


def test_what_waits_goes_to_the_recipients_that_the_route_has_now(virtual):
    notifier = virtual()
    notifier.refuses = lambda *_: True
    notifier.tell(alert())
    notifier.refuses, notifier.audiences["all"] = lambda *_: False, Audience(("a", "b"))
    notifier.restart()
    assert [recipient for _, _, recipient, _ in notifier.deliveries] == ["a", "b"]


def test_each_telephone_has_a_request_of_its_own(posted):
    url = f"twilio://AC{'a' * 32}:{'b' * 32}@15555550100/15555550101/15555550102"
    destination = Destination(RouteConfig(name="route", to=url))
    assert destination.send(TEST_NOTICE, destination.audience.recipients[1]) is None
    assert [parse_qs(request.body)["To"] for request in posted] == [["+15555550102"]]


def test_an_incident_is_resolved_when_all_of_it_has_ended(virtual):
    notifier = virtual(audiences=ON_CALL)
    notifier.tell(alert("weir_a"), alert("weir_b", severity="low"))
    notifier.tell(alert("weir_a", "closed"), alert("ford_a"), alert("ford_a", "closed"))
    notifier.restart()
    notifier.tell(alert("weir_b"))
    notifier.tell(alert("weir_b", "closed"))
    first, second = dict.fromkeys(notice.incident for notice in notifier.sent["all"])
    assert [(notice.incident, notice.resolves) for notice in notifier.sent["all"]] == [
        (first, False),
        (second, False),
        (first, True),
        (second, True),
    ]


def as_incident(url, posted):
    destination, notices = Destination(RouteConfig(name="route", to=url)), trial_notices(True)
    assert destination.audience.takes_incidents
    for notice in notices:  # by two destinations, as a restart would have it
        assert Destination(RouteConfig(name="route", to=url)).send(notice) is None
    assert len(posted) == 2
    return notices[0].incident, *(json.loads(request.body) for request in posted)


def test_pagerduty_resolves_what_it_triggered(posted):
    name, opened, closed = as_incident("pagerduty://integration@key", posted)
    assert [(sent["event_action"], sent["dedup_key"]) for sent in (opened, closed)] == [
        ("trigger", name),
        ("resolve", name),
    ]


@pytest.mark.parametrize("service", ["opsgenie", "jira"])
def test_opsgenie_and_jira_close_by_alias(posted, service):
    name, opened, _ = as_incident(f"{service}://key", posted)
    assert opened["alias"] == name
    assert posted[1].url == f"{posted[0].url}/{name}/close?identifierType=alias"


@pytest.mark.parametrize(
    ("url", "word"),
    [
        ("splunk://routing@key", "RECOVERY"),
        ("signl4://secret", "resolved"),
        ("pagertree://int_abcdefghijk", "resolve"),
    ],
)
def test_other_on_call_services_are_given_the_name_both_times(posted, url, word):
    name, opened, closed = as_incident(url, posted)
    assert (name in opened.values(), name in closed.values()) == (True, True)
    assert (word in opened.values(), word in closed.values()) == (False, True)
