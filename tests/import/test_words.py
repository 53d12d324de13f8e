"""Word vectors from word2vec, GloVe and fastText."""

import subprocess

import numpy as np
import pytest

WORDS = ["the", ",", '"', "#", "1.0", "1e+05", '"hi"', "nan", "\\N", "größe", "Total", "a;b"]
VECTORS = np.random.default_rng(1).normal(size=(len(WORDS), 10)).astype("<f4")
COUNTS = b"%d %d\n" % VECTORS.shape


def lines(words, end="\n"):
    return "".join(" ".join([word, *map(str, row)]) + end
                   for word, row in zip(words, VECTORS)).encode()


def binary(end):
    return COUNTS + b"".join(word.encode() + b" " + row.tobytes() + end
                             for word, row in zip(WORDS, VECTORS))


FILES = {"glove": lines(WORDS), "word2vec": COUNTS + lines(WORDS, " \n"),
         "word2vec from Windows": COUNTS.replace(b"\n", b"\r\n") + lines(WORDS, "\r\n"),
         "word2vec in binary": binary(b"\n"), "word2vec in gensim's binary": binary(b"")}


def assert_holds(points, words):
    assert sorted(points) == sorted(words)
    assert np.array_equal(np.float32([points[word][0] for word in words]), VECTORS)


@pytest.mark.parametrize("name", FILES)
def test_any_word_is_an_id(importer, name):
    loaded = importer.load(FILES[name], filename="vectors.txt")
    assert loaded.detected["format"] == name.split()[0]
    assert_holds(loaded.points, WORDS)
    assert_holds(importer.load(FILES[name], format=name.split()[0]).points, WORDS)
    error = importer.refusal(FILES[name][:-30])
    assert error["imported"] == len(WORDS) - 1
    assert "truncated" in error["message"] or "10 numbers" in error["message"]


def test_words_with_spaces_and_numbers_for_words(importer):
    spaced = [*WORDS[:-2], ". . .", "at a@b.c"]
    assert_holds(importer.load(lines(spaced)).points, spaced)
    nodes = [str(7 * n) for n in range(len(WORDS))]
    assert_holds(importer.load(COUNTS + lines(nodes)).points, nodes)
    assert "got 11" in importer.refusal(COUNTS + lines([*WORDS[:-1], "a 1"]))["message"]


@pytest.mark.parametrize("count, cause", [(b"13", "truncated"), (b"11", "goes on after")])
def test_count_of_words_is_checked(importer, count, cause):
    data = count + FILES["word2vec"][2:]
    message = importer.refusal(data)["message"]
    assert cause in message and cause in importer.refusal(count + binary(b"")[2:])["message"]
    assert_holds(importer.follow(data, message, "--skip-lines").points, WORDS)


@pytest.mark.parametrize("command, options", [
    ("skipgram", ["-bucket", "500"]), ("cbow", ["-bucket", "99", "-minn", "1", "-maxn", "2"]),
    ("supervised", [])])
def test_model_gives_the_vectors_that_fasttext_does(importer, tmp_path, command, options):
    words = np.random.default_rng(2).choice([*WORDS, "東京都", "understanding"], (60, 8))
    (tmp_path / "text").write_text("".join(f"__label__{n % 2} {' '.join(line)}\n"
                                           for n, line in enumerate(words)))
    subprocess.run(["fasttext", command, "-input", "text", "-output", "m", "-dim", "6", "-minCount",
                    "1", "-thread", "1", "-epoch", "1", *options], cwd=tmp_path, check=True,
                   capture_output=True)
    model = (tmp_path / "m.bin").read_bytes()
    ours = importer.load(model).points
    theirs = importer.load((tmp_path / "m.vec").read_bytes()).points
    assert len(ours) == len(WORDS) + 3 and ours.keys() == theirs.keys()
    for word in ours:
        assert ours[word][0] == pytest.approx(theirs[word][0], rel=1e-4)  # .vec has five digits
    for cut in 50, 200, len(model) // 2, len(model) - 1:
        error = importer.refusal(model[:cut])
        assert "truncated" in error["message"] and error["imported"] == 0
