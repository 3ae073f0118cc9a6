import cv2
import numpy as np
import pytest

from onboard.drivers.cameras.folder_camera import FolderCamera
from onboard.drivers.cameras.image_folders import ImageFolders
from onboard.errors import InputError
from tests.support.images import save_folders, wall

TRIPLE = wall(4, 24, 40)


@pytest.mark.parametrize(
    ("suffix", "convert", "tolerance"),
    [
        (".PNG", lambda grey: np.dstack([grey] * 3), 0),
        (".png", lambda grey: np.dstack([grey] * 3 + [grey * 0 + 255]), 0),
        (".png", lambda grey: grey * np.uint16(257), 0),
        (".png", lambda grey: np.dstack([grey * np.uint16(257)] * 3), 0),
        (".tiff", lambda grey: grey.astype(np.uint16) << 4, 0),
        (".pgm", lambda grey: grey.astype(np.uint16) << 2, 0),
        (".JPG", lambda grey: grey, 8),
    ],
)
def test_colour_sixteen_bit_jpeg_and_upper_case_all_read_alike(tmp_path, suffix, convert, tolerance):
    root = save_folders(tmp_path / "my walk", [list(map(convert, TRIPLE))], ("Left", "MIDDLE", "right"), suffix)
    (root / "Left" / "._0.png").write_bytes(b"a Mac's litter")
    (root / "Left" / "Thumbs.db").touch()
    (images,) = ImageFolders(root)
    assert np.abs(np.int16(images) - TRIPLE).max() <= tolerance


def test_files_are_paired_by_their_numbers_in_natural_order(tmp_path):
    for view, letter in (("left", "L"), ("center", "M"), ("right", "R")):
        (tmp_path / view).mkdir()
        for number in (10, 9):
            cv2.imwrite(str(tmp_path / view / f"shot 1_{letter}_{number}.png"), np.full((4, 4), number, np.uint8))
    assert [[image[0, 0] for image in triple] for triple in ImageFolders(tmp_path)] == [[9] * 3, [10] * 3]


def test_without_a_centre_folder_the_frames_are_pairs(tmp_path):
    assert ImageFolders(save_folders(tmp_path / "three", [TRIPLE])).cameras == 3
    folders = ImageFolders(save_folders(tmp_path / "two", [TRIPLE[::2]], ("left", "right")))
    assert folders.cameras == 2
    assert np.array_equal(list(folders), [TRIPLE[::2]])


def cut_jpeg(root):
    (root / "centre" / "1.png").unlink()
    (root / "centre" / "1.jpg").write_bytes(cv2.imencode(".jpg", TRIPLE[1])[1].tobytes()[:-200])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda root: (root / "right" / "1.png").unlink(), r"right/1\.png: is missing"),
        (lambda root: (root / "right").rename(root / "other"), "right: no such folder"),
        (lambda root: [path.unlink() for path in (root / "centre").iterdir()], "centre: holds no image"),
        (lambda root: (root / "centre" / "0.png").unlink(), r"centre/0\.png: is missing"),
        (lambda root: cv2.imwrite(str(root / "left" / "1.png"), TRIPLE[0][1:]), r"left/1\.png: is 40x23, but .* 40x24"),
        (lambda root: (root / "left" / "1.png").write_text("text"), r"left/1\.png: is not a readable image"),
        (
            lambda root: (root / "left" / "1.png").write_bytes((root / "left" / "0.png").read_bytes()[:300]),
            r"left/1\.png: is not a readable",
        ),
        (cut_jpeg, r"centre/1\.jpg: is not a readable image"),
        (lambda root: cv2.imwrite(str(root / "left" / "1.png"), np.zeros((2, 5000), np.uint8)), "limit is 4096"),
    ],
)
def test_a_bad_folder_gets_one_line_that_names_the_file(tmp_path, capfd, spoil, message):
    spoil(save_folders(tmp_path, [TRIPLE] * 2))
    with pytest.raises(InputError, match=message):
        list(ImageFolders(tmp_path))
    assert capfd.readouterr().err == ""


def test_folders_play_once_unless_they_loop(tmp_path):
    save_folders(tmp_path, [TRIPLE])
    for loop in (False, True):
        camera = FolderCamera(tmp_path, 2, loop)
        assert camera.newest(1) is not None
        assert (camera.newest(0.6) is not None) == loop
