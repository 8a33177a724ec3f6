"""What a release has promised. Lines may be added to `promised.txt`, but never changed."""

import inspect
import operator
from pathlib import Path

import sr3


def test_every_name_keeps_its_arguments_and_their_order():
    for line in Path(__file__).with_name("promised.txt").read_text().splitlines():
        name, promised = line.split(" => ")
        positional, _, named = (part.split() for part in promised.partition("*"))
        item = operator.attrgetter(name)(sr3)
        found = inspect.signature(item).parameters
        in_order = [key for key, each in found.items() if each.kind != each.KEYWORD_ONLY]
        assert in_order[: len(positional)] == positional and set(named) <= set(found), name
