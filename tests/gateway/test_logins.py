"""TLS, certificates, passwords and access rules, against Mosquitto."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.mqtt import login
from gaugewatch_edge.mqtt.config import BrokerConfig
from support.brokers import Broker
from support.clients import Client
from support.waiting import until

SECRET = "otter-on-the-weir"


def run(*command, cwd=None):
    subprocess.run([str(word) for word in command], cwd=cwd, check=True, capture_output=True)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """A CA with a broker's and a gateway's certificate, and a stranger's."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("keys")
    signed = ("-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE")
    for name, more in {
        "ca": ("-addext", "keyUsage=keyCertSign"),
        "stranger": (),
        "broker": (*signed, "-addext", "subjectAltName=DNS:localhost"),
        "gateway": signed,
    }.items():
        key = (
            "-newkey",
            "ec",
            "-pkeyopt",
            "ec_paramgen_curve:prime256v1",
            "-nodes",
            "-keyout",
            f"{name}.key",
        )
        run(
            "openssl",
            "req",
            "-x509",
            *key,
            "-subj",
            f"/CN={name}",
            "-out",
            f"{name}.crt",
            *more,
            cwd=folder,
        )
    return folder


def tls(keys, trusts="ca", shows="gateway"):
    own = {"cert_file": f"{keys}/{shows}.crt", "key_file": f"{keys}/{shows}.key"} if shows else {}
    return {"ca_file": f"{keys}/{trusts}.crt", **own}


@pytest.fixture
def secure(mosquitto, keys):
    files = (f"cafile {keys}/ca.crt", f"certfile {keys}/broker.crt", f"keyfile {keys}/broker.key")
    mosquitto.start(*files, "require_certificate true")
    return mosquitto


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_readings_flow_over_tls_with_a_client_certificate(site, secure, keys, river, protocol):
    def prepare(paho):
        paho.tls_set(*tls(keys).values())

    site.configure(
        secure.port, {"host": "localhost", "tls": tls(keys), "protocol": protocol}
    ).start()
    with Client(secure.port, prepare=prepare, host="localhost") as client:
        client.wait_online()
        client.send_readings(river.test.readings())
        client.wait_flags(2400)
    assert f"with MQTT {protocol}" in site.log


@pytest.mark.parametrize(
    ("host", "choice", "cause"),
    [
        ("127.0.0.1", {}, "IP address mismatch"),
        ("localhost", {"trusts": "stranger"}, "certificate is not trusted"),
        ("localhost", None, "certificate is not trusted"),
        ("localhost", {"shows": "stranger"}, "client certificate"),
        ("localhost", {"shows": None}, "client certificate"),
        ("localhost", {"trusts": "nothing"}, "nothing.crt: cannot be loaded"),
    ],
)
def test_a_wrong_certificate_or_host_name_is_refused(site, secure, keys, host, choice, cause):
    security = True if choice is None else tls(keys, **choice)
    result = site.configure(secure.port, {"host": host, "tls": security}).command("check")
    assert result.returncode == 2
    assert cause in result.stderr


@pytest.fixture
def example(mosquitto, root, tmp_path):
    """The shipped Mosquitto example, with its bridge pointed at a second broker on loopback."""
    folder = mosquitto.folder
    shutil.copy(root / "configs/mosquitto/acl", folder)
    (folder / "passwd").touch()
    for user in ("logger", "gaugewatch", "viewer"):
        run("mosquitto_passwd", "-b", folder / "passwd", user, SECRET)
    with Broker(tmp_path / "upstream") as upstream:
        upstream.start()
        # As a drop-in, below what Debian's own file sets.
        text = "persistence true\npersistence_location /var/lib/mosquitto/\n"
        text += (root / "configs/mosquitto/mosquitto.conf").read_text()
        for old, new in {
            "/etc/mosquitto": folder,
            "/var/lib/mosquitto": folder,
            "listener 1883": f"listener {mosquitto.port}",
            "mqtt.example.org:8883": f"127.0.0.1:{upstream.port}",
            "bridge_cafile": "#",
        }.items():
            assert old in text
            text = text.replace(old, str(new))
        mosquitto.start(whole=text)
        yield mosquitto, upstream


def test_the_example_broker_carries_flags_upstream(site, example, river, tmp_path):
    local, upstream = example
    (tmp_path / "mqtt").write_text(SECRET + "\n")
    site.configure(
        local.port, {"username": "gaugewatch", "password_credential": "mqtt"}, site="herbert"
    )
    site.start({"CREDENTIALS_DIRECTORY": str(tmp_path)})
    with (
        Client(upstream.port) as agency,
        Client(local.port, prepare=lambda p: p.username_pw_set("logger", SECRET)) as logger,
    ):
        agency.wait_online()
        logger.send_readings(river.test.rows(slice(5)).readings())
        agency.wait_flags(20)
        assert logger.messages == []
    assert SECRET not in site.log


def test_a_refused_login_is_named_and_the_password_is_not(site, example):
    (site.folder / "password").write_text("wrong-otter")
    site.configure(example[0].port, {"username": "gaugewatch", "password_file": "password"}).start()
    until(lambda: "refused the login: Not authorized" in site.log, "the report")
    assert "wrong-otter" not in site.log + site.command("status").stdout


def test_flags_that_the_broker_refuses_stay_in_the_outbox(site, example, river):
    local, _ = example
    (site.folder / "password").write_text(SECRET)
    site.configure(local.port, {"username": "gaugewatch", "password_file": "password"}).start()
    until(lambda: "online at" in site.log, "the gateway")
    with Client(local.port, prepare=lambda paho: paho.username_pw_set("logger", SECRET)) as logger:
        logger.send_readings(river.test.rows(slice(5)).readings())
    until(lambda: "refused a message on gaugewatch/creek/flags/site_1" in site.log, "the report")
    until(lambda: json.loads(site.command("status", "--json").stdout)["outbox"] == 20, "the outbox")
    assert "gaugewatch/creek/# is refused" in site.command("check").stderr


def test_a_refused_subscription_is_named(site, mosquitto):
    plugin = next(Path("/usr/lib").glob("**/mosquitto_dynamic_security.so"), None)
    if plugin is None:
        pytest.skip("Mosquitto's dynamic security plugin is not installed")
    rules = mosquitto.folder / "rules.json"
    rules.write_text(json.dumps({"defaultACLAccess": {"subscribe": False}, "clients": []}))
    mosquitto.start(f"plugin {plugin}", f"plugin_opt_config_file {rules}")
    site.configure(mosquitto.port).start()
    until(lambda: "refused the subscription to sensors/+" in site.log, "the report")
    assert "online at" not in site.log


def test_in_a_shell_a_credential_is_found_through_the_units_drop_in(tmp_path, monkeypatch):
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    monkeypatch.setattr(login, "UNITS", tmp_path)
    broker = BrokerConfig(username="gaugewatch", password_credential="mqtt")
    with pytest.raises(GaugewatchError, match="systemctl edit"):
        login.load_login(broker)
    (tmp_path / "secret").write_text(SECRET)
    (tmp_path / "gaugewatch.service.d").mkdir()
    lines = f"[Service]\n#LoadCredential=mqtt:/old\nLoadCredential=mqtt:{tmp_path}/secret\n"
    (tmp_path / "gaugewatch.service.d/override.conf").write_text(lines)
    assert login.load_login(broker).password == SECRET


def test_a_renewed_certificate_is_read_without_a_restart(site, secure, keys):
    for end in ("crt", "key"):
        shutil.copy(keys / f"stranger.{end}", site.folder / f"own.{end}")
    own = {"ca_file": f"{keys}/ca.crt", "cert_file": "own.crt", "key_file": "own.key"}
    site.configure(secure.port, {"host": "localhost", "tls": own}).start()
    until(lambda: "retrying" in site.log, "the refusal")
    shutil.copy(keys / "gateway.crt", site.folder / "own.crt")
    until(lambda: "using the one from before" in site.log, "the half-renewed pair")
    shutil.copy(keys / "gateway.key", site.folder / "own.key")
    until(lambda: "online at" in site.log, "the login")


def test_a_changed_password_is_read_without_a_restart(site, mosquitto):
    run("mosquitto_passwd", "-b", "-c", mosquitto.folder / "passwd", "gauge", SECRET)
    mosquitto.start(f"password_file {mosquitto.folder}/passwd")
    (site.folder / "password").write_text("last year's")
    site.configure(mosquitto.port, {"username": "gauge", "password_file": "password"}).start()
    until(lambda: "refused the login" in site.log, "the refusal")
    (site.folder / "password").write_text(SECRET)
    until(lambda: "online at" in site.log, "the login")


def test_the_shipped_bridge_goes_by_its_sites_name_and_not_the_hosts(example):
    _, upstream = example
    log = upstream.folder / "log"
    until(lambda: " as gaugewatch-bridge-herbert " in log.read_text(), "the bridge", seconds=20)
