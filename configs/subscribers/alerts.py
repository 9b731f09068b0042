"""Print each alert once: python alerts.py HOST [PORT]"""

import json
import sys
from typing import Any

from paho.mqtt import client as mqtt

seen = set()


def on_message(client: mqtt.Client, _: Any, message: mqtt.MQTTMessage) -> None:
    alert = json.loads(message.payload)
    if alert["id"] not in seen:  # delivery is at least once
        seen.add(alert["id"])
        print(alert["site"], alert["state"], alert["message"], flush=True)


# With a fixed name and a kept session, the broker holds alerts while this script is away.
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "alert-printer", clean_session=False)
client.on_connect = lambda client, *_: client.subscribe("gaugewatch/+/alerts/#", qos=1)
client.on_message = on_message
client.connect(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 1883)
client.loop_forever()
