"""Parameter values on their way from a command line or a YAML file into a notebook."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from jupyter_client.kernelspec import NATIVE_KERNEL_NAME
from papermill.translators import PythonTranslator, papermill_translators

from ..parameters import parse

_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_HALF_A_PAIR = re.compile("[\ud800-\udfff]")


class _Loader(yaml.SafeLoader):
    """Reads an unquoted value as `parse` does. To YAML, 1e-3 is text and 12:30 is 750."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)
        if kind is not yaml.ScalarNode or not implicit[0]:
            return tag
        is_word = tag.endswith(("bool", "null", "merge")) or value.lower().endswith(
            (".inf", ".nan")
        )
        return tag if is_word else "!plain"

    def construct_plain(self, node: yaml.ScalarNode) -> Any:
        value = parse(node.value)
        # Without brackets, 1,5 may be a number with a decimal comma.
        return node.value if isinstance(value, tuple) and node.value[0] != "(" else value

    def construct_scalar(self, node: Any) -> Any:
        """Join the two escapes that JSON writes for a character beyond U+FFFF, as YAML does not."""
        text = super().construct_scalar(node)
        try:
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeDecodeError:
            problem = f"{text!a} holds half of a surrogate pair. Write the character itself."
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None


_Loader.add_constructor("!plain", _Loader.construct_plain)


def read(path: Path) -> dict[str, Any]:
    """Read a YAML or JSON file of names and values."""
    content = path.read_bytes()
    # A file does not say which code page it is in, but in a comment that does not matter.
    text = content.decode(json.detect_encoding(content), "replace").rstrip("\x1a")
    if _UNDECODED not in text and text.lstrip().startswith("{"):
        # YAML reads most JSON, but not its NaN and Infinity, nor every character in a string.
        with suppress(json.JSONDecodeError):
            return _read_json(text, path)
    return _read_yaml(text, path)


def _require_once(names: list[str], path: Path) -> None:
    """Both formats would silently keep the last value of a repeated name."""
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{path} sets {name} {names.count(name)} times. Keep one.")


def _read_json(text: str, path: Path) -> dict[str, Any]:
    values = json.loads(text)
    as_written = json.loads(text, object_pairs_hook=list, parse_float=str, parse_int=str)
    _require_once([name for name, _ in as_written], path)
    if _HALF_A_PAIR.search(json.dumps(values, ensure_ascii=False)):
        raise ValueError(f"{path} holds half of a surrogate pair. Write the character itself.")
    if isinstance(values.get("output_dir"), int | float):  # a folder may be named 1e-3
        values["output_dir"] = dict(as_written)["output_dir"]
    return values


def _read_yaml(text: str, path: Path) -> dict[str, Any]:
    text = re.sub(r"[\t\N{NO-BREAK SPACE}]", " ", text)
    try:
        for token in yaml.scan(text):
            if isinstance(token, yaml.ScalarToken) and _UNDECODED in token.value:
                raise ValueError(
                    f"{path}, line {token.start_mark.line + 1}: {token.value!r} is in an unknown "
                    "code page. Save the file as UTF-8."
                )
        tree = yaml.compose(text, _Loader)
        if tree is None:
            return {}
        if not isinstance(tree, yaml.MappingNode):
            raise ValueError(f"{path} must hold one 'name: value' a line, such as 'tol: 1e-3'.")
        names = [str(key.value) for key, _ in tree.value]
        _require_once(names, path)
        for name, (_, value) in zip(names, tree.value, strict=True):
            if name == "output_dir" and value.tag == "!plain" and value.value != "None":
                value.tag = _Loader.DEFAULT_SCALAR_TAG  # a folder may be named 1e-3
        values = _Loader("").construct_document(tree)
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is not valid YAML: {error}") from None
    return {str(name): value for name, value in values.items()}


class _Source(str):
    """The Python source of a value."""


class _Translator(PythonTranslator):
    """Papermill's own turns whatever JSON lacks, such as a tuple, into a string."""

    @classmethod
    def translate(cls, val: Any) -> str:
        if isinstance(val, tuple):
            return f"({', '.join(map(cls.translate, val))}{',' * (len(val) == 1)})"
        return str(val) if isinstance(val, _Source) else super().translate(val)


papermill_translators.register(NATIVE_KERNEL_NAME, _Translator)


def for_papermill(value: Any) -> Any:
    """Return a value that papermill can record as JSON, and that reaches the notebook intact."""
    try:
        json.dumps(value)
    except TypeError:
        return _Source(repr(value))
    return value
