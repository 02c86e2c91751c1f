"""Signatures as docs/protocol.md gives them, with Python's hmac as the independent answer."""

import hmac
import json
import random

import pytest

from onboard.link.frames import Decoder, encode
from onboard.link.signing import Signer

KEY = b"a key of 16 bytes or more"
BODY = b'C\0\0\0\1{"op":"resume"}'


def signed(key, body):
    return body + hmac.digest(key, body, "sha256")[:16]


def session_key(client, nonce, challenge):
    return hmac.digest(KEY, f"outbid {client} {nonce} {challenge}".encode(), "sha256")


@pytest.mark.parametrize("size", [16, 63, 64, 65, 128, 200])
def test_a_signature_is_the_first_16_bytes_of_the_hmac(size):
    key = random.Random(size).randbytes(size)
    assert Signer(key).signed(BODY) == signed(key, BODY)
    assert Signer(key).verified(signed(key, BODY)) == BODY


def test_one_flipped_bit_anywhere_in_the_body_or_the_signature_is_noticed():
    sound = signed(KEY, BODY)
    for bit in range(8 * len(sound)):
        damaged = bytearray(sound)
        damaged[bit // 8] ^= 1 << bit % 8
        assert Signer(KEY).verified(bytes(damaged)) is None


def test_two_errors_in_a_signature_do_not_cancel_out():
    damaged = bytearray(signed(KEY, BODY))
    damaged[-1] ^= 1
    damaged[-2] ^= 1
    assert Signer(KEY).verified(bytes(damaged)) is None


@pytest.mark.parametrize("body", [b"", BODY])
def test_part_of_a_signature_is_not_enough(body):
    sound = signed(KEY, body)
    for length in range(len(sound)):
        assert Signer(KEY).verified(sound[:length]) is None


def test_a_sessions_key_is_made_of_the_client_the_nonce_and_the_challenge():
    signer = Signer(KEY).for_session("né", "nonce", "challenge")
    assert signer.signed(BODY) == signed(session_key("né", "nonce", "challenge"), BODY)


def test_a_host_written_from_the_protocol_page_is_obeyed_and_can_check_the_reply(desk):
    desk.key = KEY
    desk.reboot()
    cable = desk.plug()

    def exchange(body):
        cable.write(encode(body))
        [answer] = Decoder().feed(cable.read(0.1))
        return answer

    welcome = exchange(b'H\0\0\0\0{"protocol":1,"client":"laptop","nonce":"fresh"}')
    challenge = json.loads(welcome[5:])["challenge"]
    stop = b'C\0\0\0\1{"op":"stop"}'
    refusal = exchange(signed(session_key("laptop", "stale", challenge), stop))
    assert (refusal[:1], json.loads(refusal[5:])) == (b"X", {"error": "wrong key"})
    assert desk.service.controller.gate.emergency is None
    key = session_key("laptop", "fresh", challenge)
    assert exchange(signed(key, stop)) == signed(key, b"R\0\0\0\1{}")
    assert desk.service.controller.gate.emergency
