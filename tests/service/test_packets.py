"""The short cut for vehicles' states delivers what paho would, in order, wherever the stream is cut."""

import asyncio
import random

import aiomqtt
import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from daemon.service.mqtt.link import Endpoint, connect
from daemon.service.mqtt.packets import plain_publication
from schemas.settings.service import Address

PAYLOAD = b"x" * 200
OLD = b"\x30\xcd\x01\x00\x03a/b" + PAYLOAD
MODERN = b"\x30\xce\x01\x00\x03a/b\x00" + PAYLOAD


@pytest.mark.parametrize(("packet", "mqtt5"), [(OLD, False), (MODERN, True)])
def test_only_a_whole_packet_is_taken(packet, mqtt5):
    assert plain_publication(b"??" + packet + b"\x30", 2, mqtt5=mqtt5) == (b"a/b", PAYLOAD, 2 + len(packet))
    assert not any(plain_publication(packet[:cut], 0, mqtt5=mqtt5) for cut in range(len(packet)))


@pytest.mark.parametrize(
    "packet",
    [
        b"\x31" + MODERN[1:],
        b"\x32" + MODERN[1:],
        b"\x30\x08\x00\x03a/b\x02\x01\x01",
        b"\x30\x03\x00\x00\x00",
        b"\x30\x03\x00\x09a" + MODERN,
        b"\x30\xff\xff\xff\xff\x01",
    ],
    ids=["retained", "QoS 1", "properties", "no topic", "topic past the end", "endless length"],
)
def test_other_packets_are_left_to_paho(packet):
    assert plain_publication(packet, 0, mqtt5=True) is None


def test_random_bytes_never_reach_past_the_buffer():
    dice = random.Random(1)
    buffers = [
        b"\x30" + bytes(dice.choices([0, 1, 2, 5, 9, 128], k=dice.randrange(16))) for _ in range(20_000)
    ]
    ends = [(plain.end, len(each)) for each in buffers if (plain := plain_publication(each, 0, mqtt5=True))]
    assert ends and all(end <= size for end, size in ends)


async def test_a_mixed_burst_arrives_whole_and_in_order(mosquitto, broker):
    dice, heard = random.Random(2), []
    typed = Properties(PacketTypes.PUBLISH)
    typed.ContentType = "application/json"
    # Payloads look like packets, so that a short cut in mid-packet would show.
    sent = [(f"burst/车{n}", (MODERN * 400)[: dice.choice([0, 1, 120, 3000, 70_000])]) for n in range(300)]
    async with (
        connect(Endpoint(Address(broker.host, broker.port)), heard.append) as link,
        aiomqtt.Client(broker.host, broker.port, protocol=aiomqtt.ProtocolVersion.V5) as sender,
    ):
        await link.listen([("burst/#", 0)])
        await asyncio.gather(
            *(sender.publish(*each, properties=dice.choice([None, None, typed])) for each in sent)
        )
        async with asyncio.timeout(60):
            while len(heard) < len(sent):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
    assert [(each.topic, each.payload) for each in heard] == sent
