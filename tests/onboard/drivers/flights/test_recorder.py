import pytest

from onboard.drivers.cameras.image_topic import to_message
from onboard.drivers.flights import recorder
from onboard.drivers.flights.recorder import QUEUED, Recorder
from onboard.drivers.flights.recording import read_frames, read_messages
from onboard.drivers.ros.messages import String
from onboard.errors import InputError
from tests.support.images import wall

FRAME = [("/views", to_message(wall(4), 1.0))]


@pytest.fixture
def flight(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "FLUSH_S", 0)
    return Recorder(tmp_path, 8 << 20, lambda: [("/setup", String("hello"))])


def record(flight, frames):
    for _ in range(frames):
        flight.add(lambda: FRAME)
        flight.write()


def test_the_quota_holds_only_our_files_are_deleted_and_each_starts_with_the_preamble(flight, tmp_path):
    (tmp_path / "keep.mcap").write_text("someone's")
    record(flight, 100)
    flight.close()
    ours = list(tmp_path.glob("trisight-*"))
    assert 5 << 20 < sum(path.stat().st_size for path in ours) <= 8 << 20 and (tmp_path / "keep.mcap").exists()
    assert {next(read_messages(path)).topic for path in ours} == {"/setup"}


def test_a_file_cut_anywhere_gives_all_its_whole_frames(flight, tmp_path):
    record(flight, 4)
    (path,) = tmp_path.iterdir()
    data, counts = path.read_bytes(), []
    for cut in (0, 1, 200_000):
        (tmp_path / "cut").write_bytes(data[: len(data) - cut] + bytes(4096 * (cut > 1)))
        counts.append(len(list(read_frames(tmp_path / "cut"))))
    assert counts == [4, 4, 2]


def test_a_full_disk_or_a_stalled_writer_drops_entries_and_never_waits(flight, tmp_path, monkeypatch):
    for _ in range(QUEUED + 5):
        flight.add(lambda: FRAME)
    assert flight.dropped == 5
    monkeypatch.setattr(recorder, "free_bytes", lambda _: 0)
    flight.write()
    assert flight.disk_full and not list(tmp_path.iterdir())


def test_another_kind_of_file_is_named(tmp_path):
    (tmp_path / "notes.mcap").write_text("notes")
    with pytest.raises(InputError, match=r"notes\.mcap: is not an MCAP"):
        list(read_frames(tmp_path / "notes.mcap"))
