"""Which camera a file or a topic belongs to, by its name."""

import re
from collections.abc import Iterable

WORDS = (
    r"(?P<left>left)|(?P<centre>cent(?:re|er)|middle)|(?P<right>right)",
    r"(?:infra|fisheye)_?(?:(?P<left>1)|(?P<right>2))(?!\d)",
    r"(?:cam|camera|im|image|video)_?0?(?:(?P<left>0)|(?P<right>1)|(?P<beyond>[2-9]))(?!\d)",
    r"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[LCR])))(?:(?P<left>l)|(?P<centre>c)|(?P<right>r))(?![a-z])",
)
ORDERS = (("left", "right"), ("left", "centre", "right"))


def rows_of_cameras(names: Iterable[str]) -> list[tuple[str, ...]]:
    """Each set of names that differ only in their side, from left to right.

    More than two numbered cameras are no such set: their numbers do not tell where they stand.
    """
    groups: dict[tuple[int, str, str], dict[str, str]] = {}
    for name in names:
        for kind, pattern in enumerate(WORDS):
            found = list(re.finditer(pattern, name, re.IGNORECASE))
            for match in found:
                rest = name[: match.start()].lower(), name[match.end() :].lower()
                groups.setdefault((kind, *rest), {})[str(match.lastgroup)] = name
            if len(found) > 1 and len({match.lastgroup for match in found}) == 1:  # As in /left/left_image.
                blanked = re.sub(pattern, "*", name, flags=re.IGNORECASE).lower()
                groups.setdefault((-1, blanked, ""), {})[str(found[0].lastgroup)] = name
    rows = (tuple(sides[s] for s in order) for sides in groups.values() for order in ORDERS if set(order) == set(sides))
    return list(dict.fromkeys(rows))
