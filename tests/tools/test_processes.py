import socket

from tools import processes


def test_a_domain_whose_first_participant_has_left_is_still_in_use(monkeypatch):
    taken = processes.unused_domain()
    processes._claims.pop().close()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as second:
        second.bind(("127.0.0.1", processes.FIRST_DDS_PORT + processes.PORTS_PER_DOMAIN * taken + 2))
        monkeypatch.setattr("random.SystemRandom.sample", lambda _, domains, count: [taken, *domains])
        assert processes.unused_domain() != taken


def test_a_domain_that_was_given_out_is_not_given_again_before_anyone_joins_it(monkeypatch):
    given = processes.unused_domain()
    monkeypatch.setattr("random.SystemRandom.sample", lambda _, domains, count: [given, *domains])
    assert processes.unused_domain() != given
