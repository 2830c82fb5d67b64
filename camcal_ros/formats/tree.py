"""YAML, JSON and XML as one kind of tree: dicts, lists and strings. Nothing in a file is ever run or expanded."""

import json
import re
from typing import Any
from xml.etree import ElementTree

import yaml

from camcal_ros.common.errors import CamcalError, shown
from camcal_ros.common.limits import MAX_FILE_VALUES, MAX_NESTING

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def parse_tree(text: str) -> Any:
    language = language_of(text)
    if language == "XML":
        return _xml(text.lstrip())
    return _json(re.sub(r"(?m)^ *//.*$", "", text)) if language == "JSON" else parse_yaml(text)


def language_of(text: str) -> str:
    first = re.search(r"(?m)^ *(?!//)(\S)", text)
    return {"<": "XML", "{": "JSON"}.get(first[1] if first else "", "YAML")


def _check_limits(depth: int, values: int) -> None:
    if depth > MAX_NESTING or values > MAX_FILE_VALUES:
        raise CamcalError(
            f"The file is nested more than {MAX_NESTING} deep or holds more than {MAX_FILE_VALUES} values, which is "
            "past our limit. Keep only the calibration in it."
        )


def _mapping(pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if not isinstance(key, str):
            raise CamcalError(f"A key is {shown(key)}. Keys must be plain names.")
        if key in mapping:
            raise CamcalError(f"The key {shown(key)} stands twice. Keep the right one.")
        mapping[key] = value
    return mapping


def parse_yaml(text: str) -> Any:
    """The first document that holds anything. An alias shares its target, so it costs nothing however large."""
    text = re.sub(r"(?im)^ *%YAML\b.*$", "", text)  # OpenCV's "%YAML:1.0" is not YAML
    stack: list[tuple[list[Any], str | None]] = [([], None)]
    anchors: dict[str | None, Any] = {}
    try:
        for count, event in enumerate(yaml.parse(text, _LOADER)):
            _check_limits(len(stack) - 1, count)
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
                anchors[anchor] = items if is_list else _mapping(list(zip(items[::2], items[1::2], strict=True)))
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
            _check_limits(MAX_NESTING + 1, 0)
        mark = getattr(error, "problem_mark", None)
        raise _syntax_error(
            "YAML", getattr(error, "problem", None) or "bad characters", mark and mark.line + 1
        ) from None
    return None


def _json(text: str) -> Any:
    try:
        tree = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_mapping, strict=False
        )
    except RecursionError:
        _check_limits(MAX_NESTING + 1, 0)
    except json.JSONDecodeError as error:
        try:  # OpenCV writes // comments and "1.", and people leave trailing commas
            return parse_yaml(re.sub(r"(?m) //.*$", "", text))
        except CamcalError:
            raise _syntax_error("JSON", error.msg, error.lineno) from None
    level, depth, values = [tree], 0, 0
    while level := [item for node in level if isinstance(node, (dict, list)) for item in _children(node)]:
        depth, values = depth + 1, values + len(level)
        _check_limits(depth, values)
    return tree


def _children(node: dict[str, Any] | list[Any]) -> list[Any]:
    return list(node.values()) if isinstance(node, dict) else node


def _xml(text: str) -> Any:
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise CamcalError("The XML has a DOCTYPE or entities, which are not loaded. Remove them.")
    _check_limits(0, text.count("<") // 2)
    try:
        return _element(ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text, flags=re.IGNORECASE)), 0)
    except ElementTree.ParseError as error:
        raise _syntax_error("XML", str(error).partition(":")[0], error.position[0]) from None


def _element(element: ElementTree.Element, depth: int) -> Any:
    """As OpenCV lays XML out: a list is words with spaces between, or children named _."""
    _check_limits(depth, 0)
    if len(element) == 0:
        text = (element.text or "").strip()
        return text.strip('"') if text.startswith('"') or len(text.split()) < 2 else text.split()
    children = [(child.tag, _element(child, depth + 1)) for child in element]
    return [value for _, value in children] if element[0].tag == "_" else _mapping(children)


def _syntax_error(language: str, problem: str, line: int | None) -> CamcalError:
    where = f" at line {line}" if line else ""
    return CamcalError(f"The {language} is broken{where}: {problem}. Mend it there, or export the calibration again.")
