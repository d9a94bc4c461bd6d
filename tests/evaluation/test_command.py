"""The recorded command must split into the same words in either shell."""

import re
import shutil
import subprocess

import pytest

from kcjax._evaluation.command import join

PORTABLE = [
    "my results.csv",
    "u=U (%)",
    "[red]",
    "Lab*",
    "O'Neill & Co",
    "a,b",
    "ŁÓDŹ",
    r"C:\data\x.csv",
    "",
]
JSON = ['bias={"A": 1, "B C": 2}']
AWKWARD = [["$HOME"], ["%PATH%"], ['{"R&D": 1}'], ["a b\\"], ["`x`", "a|b"], ['5" rod', "<1"]]


def windows_words(line):
    """Follow cmd.exe's rules for a line, then the C runtime's for splitting it."""
    assert not re.search(r"%\w+%", line)
    passed, quoted, characters = "", False, iter(line)
    for character in characters:
        quoted ^= character == '"'
        assert quoted or character not in "&|<>"
        passed += next(characters) if character == "^" and not quoted else character
    words, word, quoted = [], None, False
    for slashes, character in re.findall(r"(\\*)(.)", passed + " "):
        if character == '"':
            word = (word or "") + slashes[: len(slashes) // 2] + '"' * (len(slashes) % 2)
            quoted ^= len(slashes) % 2 == 0
        elif character == " " and not quoted:
            words, word = [*words, (word or "") + slashes], None
        else:
            word = (word or "") + slashes + character
    return words


def posix_words(line):
    if not shutil.which("sh"):
        pytest.skip("there is no POSIX shell")
    done = subprocess.run(["sh", "-c", f"printf '%s\\n' {line}"], capture_output=True, check=True)
    return done.stdout.decode().splitlines()


@pytest.mark.parametrize("words", [PORTABLE, JSON])
def test_one_line_serves_both_shells(words):
    line = join(words, windows=False)
    assert line == join(words, windows=True)
    assert posix_words(line) == windows_words(line) == words


@pytest.mark.parametrize("words", AWKWARD)
def test_otherwise_the_line_suits_the_machine(words):
    assert posix_words(join(words, windows=False)) == words
    assert windows_words(join(words, windows=True)) == words
