"""YAML, JSON, XML and INI as one kind of tree: mappings, lists and strings. Nothing in a file is run or expanded."""

import json
import re
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import yaml

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.common.limits import MAX_NESTING
from camcal_ros.formats.branch import Branch, check_limits
from camcal_ros.formats.text import content_lines

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

# OpenCV's parser needs no space after a key's colon, so its users leave it out.
_TIGHT_COLON = re.compile(r"(?m)^( *[A-Za-z_][\w.]{0,99}):(?=[^\s/:\\~])")


class BrokenTextError(CamcalError):
    """The text breaks the rules of its language."""


def parse_tree(text: str) -> Any:
    """`text` may hold tabs, which YAML forbids and editors insert."""
    spaced = text.expandtabs()
    language = language_of(spaced)
    if language == "XML":
        return _xml(spaced.lstrip())
    if language == "INI":
        return _ini(spaced)
    if language == "JSON":
        return _json(re.sub(r"(?m)^ *//.*$", "", spaced))
    try:
        return parse_yaml(spaced)
    except BrokenTextError as error:
        tab = re.search(r"(?m)^ *\t", text)
        if not tab:
            raise
        for width in (4, 2, 3):
            with suppress(BrokenTextError):
                return parse_yaml(text.expandtabs(width))
        line = text.count("\n", 0, tab.start()) + 1
        raise CamcalError(f"{error} Line {line} is indented with a tab, which YAML forbids: use spaces.") from None


def language_of(text: str) -> str:
    first = re.search(r"(?m)^ *(?!//)(\S)", text)
    if first and (first[1] == "{" or re.compile(r"\[\s*\{").match(text, first.start(1))):
        return "JSON"
    if first and first[1] == "<":
        return "XML"
    start = re.search(r"(?m)^ *([^\s#;].{0,200})", text)
    return "INI" if start and re.match(r"\[[A-Za-z][\w .-]*\] *($|[#;])|[\w.]+ *=", start[1]) else "YAML"


def parse_yaml(text: str) -> Any:
    """The first document that holds anything. An alias shares its target, so it costs nothing however large."""
    text = re.sub(r"(?im)^ *%YAML\b.*$", "", text)  # OpenCV's "%YAML:1.0" is not YAML
    text = _TIGHT_COLON.sub(r"\1: ", text)
    text = re.sub(r"(?<=[\d.] \]|.[\d.]\])(?=\s{1,99}\[ *[-+.\d])", ",", text)  # rows as numpy prints them
    text = re.sub(r"(?<=': )b'[^'\n]*'", "''", text)  # a Python literal's bytes, in which mrcal keeps its inputs
    stack: list[tuple[list[Any], str | None]] = [([], None)]
    anchors: dict[str | None, Any] = {}
    try:
        for count, event in enumerate(yaml.parse(text, _LOADER)):
            check_limits(len(stack) - 1, count)
            tag = getattr(event, "tag", None) or ""
            if "python/" in tag and not tag.endswith("python/tuple"):
                raise CamcalError(
                    "The file holds Python objects, which are not loaded. Save plain lists, with .tolist()."
                )
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append(([], event.anchor))
            elif isinstance(event, yaml.CollectionEndEvent):
                items, anchor = stack.pop()
                is_list = isinstance(event, yaml.SequenceEndEvent)
                anchors[anchor] = items if is_list else Branch(zip(items[::2], items[1::2], strict=True))
                stack[-1][0].append(anchors[anchor])
            elif isinstance(event, yaml.ScalarEvent):
                anchors[event.anchor] = event.value
                stack[-1][0].append(event.value)
            elif isinstance(event, yaml.AliasEvent):
                stack[-1][0].append(anchors.get(event.anchor, f"*{event.anchor}"))
            elif isinstance(event, yaml.DocumentEndEvent) and stack[0][0][-1]:
                return stack[0][0][-1]
    except yaml.YAMLError as error:
        if "nesting" in str(error):  # libyaml looks ahead, and may meet a limit of its own first
            check_limits(MAX_NESTING + 1, 0)
        mark = getattr(error, "problem_mark", None)
        raise _syntax_error(
            "YAML", getattr(error, "problem", None) or "bad characters", mark and mark.line + 1
        ) from None
    return None


def _json(text: str) -> Any:
    try:
        tree = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=Branch, strict=False
        )
    except RecursionError:
        check_limits(MAX_NESTING + 1, 0)
    except json.JSONDecodeError as error:
        try:  # OpenCV writes // comments and "1.", and people leave trailing commas
            return parse_yaml(re.sub(r"(?m) //.*$", "", text))
        except CamcalError:
            raise _syntax_error("JSON", error.msg, error.lineno) from None
    level, depth, values = [tree], 0, 0
    while level := [item for node in level if isinstance(node, (dict, list)) for item in _children(node)]:
        depth, values = depth + 1, values + len(level)
        check_limits(depth, values)
    return tree


def _children(node: dict[str, Any] | list[Any]) -> list[Any]:
    return list(node.values()) if isinstance(node, dict) else node


def _xml(text: str) -> Any:
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise CamcalError("The XML has a DOCTYPE or entities, which are not loaded. Remove them.")
    check_limits(0, text.count("<") // 2)
    try:
        return _element(ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text, flags=re.IGNORECASE)), 0)
    except ElementTree.ParseError as error:
        raise _syntax_error("XML", str(error).partition(":")[0], error.position[0]) from None


def _element(element: ElementTree.Element, depth: int) -> Any:
    """As OpenCV lays XML out: a list is words with spaces between, or children named _."""
    check_limits(depth, 0)
    if len(element) == 0:
        text = (element.text or "").strip()
        return text.strip('"') if text.startswith('"') or len(text.split()) < 2 else text.split()
    children = [(child.tag, _element(child, depth + 1)) for child in element]
    is_list = element[0].tag == "_" or (len(element) > 1 and len({child.tag for child in element}) == 1)
    return [value for _, value in children] if is_list else Branch(children)


def _ini(text: str) -> Branch:
    """Sections of key = value, which covers plain TOML too. A value runs on until the next key."""
    check_limits(0, text.count("\n"))
    sections: list[tuple[str, list[tuple[str, list[str]]]]] = [("", [])]
    for line in content_lines(text):
        pairs = sections[-1][1]
        if re.fullmatch(r"\[[A-Za-z][^\]]*\]", line):
            sections.append((line[1:-1].strip(), []))
        elif "=" in line:
            key, _, value = line.partition("=")
            pairs.append((key.strip(), [value]))
        elif pairs:
            pairs[-1][1].append(line)
        else:
            raise _syntax_error("INI", f"{shown(line)} is not key = value", None)
    top, *named = ([(key, " ".join(lines).strip(" \"'")) for key, lines in pairs] for _, pairs in sections)
    return Branch([*top, *((name, Branch(pairs)) for (name, _), pairs in zip(sections[1:], named, strict=True))])


def _syntax_error(language: str, problem: str, line: int | None) -> BrokenTextError:
    where = f" at line {line}" if line else ""
    return BrokenTextError(
        f"The {language} is broken{where}: {problem}. Mend it there, or export the calibration again."
    )
