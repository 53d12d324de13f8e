"""The rules for the layout of the source that CONTRIBUTING.md states."""

import graphlib
import re
from collections import defaultdict
from pathlib import PurePosixPath

from harness import ROOT

LAYERS = ["core", "storage", "api", "server"]
SOURCES = {PurePosixPath(path.relative_to(ROOT)): path.read_text()
           for layer in LAYERS for path in (ROOT / layer).rglob("*.[ch]")}
COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)


def includes(sources):
    return [(path, PurePosixPath(header)) for path, text in sources.items()
            for header in re.findall(r'^#include "(.*)"', text, re.MULTILINE)]


def find_cycle(edges):
    graph = defaultdict(set)
    for start, end in edges:
        if start != end:
            graph[str(start)].add(str(end))
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def file_cycle(sources):
    """A header and the source of the same name count as one."""
    return find_cycle((path.with_suffix(""), header.with_suffix(""))
                      for path, header in includes(sources))


def folder_cycle(sources):
    """Among folders of one parent. The parent's own files are both their face and their base."""
    def siblings(a, b):
        for depth, (left, right) in enumerate(zip(a.parts[:-1], b.parts[:-1]), 1):
            if left != right:
                return "/".join(a.parts[:depth]), "/".join(b.parts[:depth])
        return "", ""
    return find_cycle(siblings(path, header) for path, header in includes(sources))


def types_defined_twice(sources):
    definition = re.compile(r"^\} (\w+);"
                            r"|^(?:typedef )?(?:struct|union|enum) (\w+) \{"
                            r"|^typedef \w+ (\w+) __attribute__"
                            r"|^typedef (?!struct (\w+) \4;)[^;(\n]*?(\w+);"
                            r"|^typedef [^;({]*?(\w+)\((?!\*)"
                            r"|^typedef [^;({]*\(\*(\w+)\)", re.MULTILINE)
    places = defaultdict(set)
    for path, text in sources.items():
        for found in definition.finditer(COMMENT.sub("", text)):
            places[found[found.lastindex]].add(str(path))
    return {name: sorted(paths) for name, paths in places.items() if len(paths) > 1}


def functions_without_comment(sources):
    """In the headers that another folder includes. It stands above, or after on the same line."""
    shared = {header for path, header in includes(sources) if header.parent != path.parent}
    function = re.compile(r"(^(?:/\*| \*).*\n)?^(?!typedef|_Static_assert)\w[\w *]*?\b(tc_\w+)\("
                          r"(.*; +/\*)?", re.MULTILINE)
    return [f"{header}: {name}" for header in sorted(shared)
            for above, name, after in function.findall(sources[header]) if not above and not after]


def sample(**files):
    """Sources from keywords, in which __ stands for / and the last _ for a dot."""
    return {PurePosixPath(".".join(name.replace("__", "/").rsplit("_", 1))): text
            for name, text in files.items()}


def test_no_file_is_in_an_include_cycle():
    assert file_cycle(sample(a_c='#include "b.h"', b_h='#include "a.h"'))
    assert file_cycle(SOURCES) is None


def test_includes_between_folders_point_one_way():
    assert folder_cycle(sample(x__a__p_c='#include "x/b/q.h"', x__b__r_c='#include "x/a/s.h"'))
    assert folder_cycle(SOURCES) is None


def test_no_type_name_is_defined_twice():
    for other in ["typedef enum { A } t;", "typedef int t;", "struct t {\n};",
                  "typedef bool t(int x);", "typedef void *(*t)(int x);"]:
        assert types_defined_twice(sample(a_h="typedef struct {\n} t;", b_c=other)), other
    assert types_defined_twice(SOURCES) == {}


def test_every_function_that_another_folder_can_call_has_a_comment():
    header = ("/* Does it. */\nbool tc_one(void);\nint tc_other(void); /* so does this */\n"
              "const char *tc_two(void);\n")
    assert functions_without_comment(sample(a__x_h=header, b__y_c='#include "a/x.h"')) == [
        "a/x.h: tc_two"]
    assert functions_without_comment(SOURCES) == []


def test_the_files_that_docs_and_comments_name_exist():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
    texts = {**{page.name: page.read_text() for page in pages},
             **{path: " ".join(COMMENT.findall(text)) for path, text in SOURCES.items()}}
    files = [str(path) for folder in [*LAYERS, "tests"]
             for path in (ROOT / folder).rglob("*.[ch]")]
    named = [(str(place), name) for place, text in texts.items()
             for name in re.findall(r"(?<![\w/<*.-])\w[\w/]*\.[ch]\b(?![#.]\w)", text)]
    assert named
    assert [(place, name) for place, name in named
            if not any(file.endswith("/" + name) for file in files)] == []
