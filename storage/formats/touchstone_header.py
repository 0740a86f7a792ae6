"""Takes a Touchstone file apart: option line, keywords, comments, and the text of the numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...core import Finding, InputError, Verdict
from .limits import MAX_HEADER_LINE_LENGTH, MAX_HEADER_LINES, MAX_PORTS
from .numbers import mostly_numbers
from .option_line import OptionLine, parse_option_line, resembles_option_line
from .options import ReadOptions, settle

_KEYWORDS = {
    "version",
    "number of ports",
    "two port data order",
    "number of frequencies",
    "number of noise frequencies",
    "reference",
    "matrix format",
    "mixed mode order",
    "begin information",
    "end information",
    "network data",
    "noise data",
    "end",
}
_KEYWORD = re.compile(r"\[([^\]]{1,60})\](.*)")
_COMMENT = re.compile(r"!.*|#.*|%.*|//.*|/\*.{0,200}?\*/")
# The next two start with a literal, which lets the search skip from one line end to the next.
_COMMENT_LINE = re.compile(r"\n[ \t]*(?:[;*'][ \t]*[^\s\d;+.,-]|\*|(?i:end|rem)\b).*")
_KEYWORD_LINE = re.compile(r"\n[ \t]*\[([^\]\n]{1,60})\]")
_FILLED_LINE = re.compile(r"\S.*")


@dataclass
class Header:
    """All that comes before the first frequency. Keywords are in lower case, each with its line."""

    keywords: dict[str, tuple[str, int]] = field(default_factory=dict)
    hash_lines: list[tuple[str, int]] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    body: str = ""
    body_line: int = 1

    def text(self, keyword: str) -> str | None:
        return self.keywords[keyword][0] if keyword in self.keywords else None

    def count(self, keyword: str) -> int | None:
        if (text := self.text(keyword)) is None:
            return None
        if not re.fullmatch(r"[0-9]{1,12}", text):
            raise self.error(keyword, f"must be a whole number, not {text!r:.40}")
        return int(text)

    def choice(self, keyword: str, *choices: str) -> str | None:
        """In any spelling that can mean only one of them: S21_S12, 21-12, "Upper triangle", 2.00."""
        if (text := self.text(keyword)) is None:
            return None
        plain = re.sub(r'\s*(?:triang\w*|matrix)$|["=]|^v(?=\d)|(?<=\.\d)0+$', "", text.lower()).strip()
        plain = re.sub(r"^s?(12|21)[\W_]*s?(12|21)$", r"\1_\2", plain)
        if plain not in choices:
            raise self.error(keyword, f"must be one of {', '.join(choices)}, not {text!r:.40}")
        return plain

    def error(self, keyword: str, cause: str) -> InputError:
        return InputError(f"[{keyword.title()}] {cause}", line=self.keywords[keyword][1])


def filled_lines(text: str) -> Iterator[tuple[int, int, str]]:
    """The number, offset and stripped text of each line that is not blank, without splitting the whole."""
    number, offset = 1, 0
    for match in _FILLED_LINE.finditer(text):
        number += text.count("\n", offset, match.start())
        offset = match.start()
        yield number, offset, match[0].rstrip()


def split_header(text: str) -> Header:
    header = Header()
    informing, last_keyword = False, ""
    for count, (number, offset, line) in enumerate(filled_lines(text)):
        if count >= MAX_HEADER_LINES:
            raise InputError(f"no data within the limit of {MAX_HEADER_LINES:,} header lines", line=number)
        if len(line) > MAX_HEADER_LINE_LENGTH and not mostly_numbers(line):
            raise InputError(
                f"a header line passes the limit of {MAX_HEADER_LINE_LENGTH:,} characters", line=number
            )
        code = line.partition("!")[0].strip().lstrip('"\ufeff')
        keyword = _KEYWORD.match(code)
        name = keyword and _fold(keyword[1])
        if informing or name == "begin information":
            informing = name != "end information"
        elif keyword and name and (name in _KEYWORDS or header.keywords):
            _add_keyword(header, name, keyword[2].strip(), number)
            last_keyword = name
        elif code and _continues(header, last_keyword, code):
            value, first = header.keywords[last_keyword]
            header.keywords[last_keyword] = f"{value} {code}".strip(), first
        elif (
            code
            and not _COMMENT.match(code)
            and code[0] not in ";*'"
            and _is_data(code, header, text, offset)
        ):
            header.body, header.body_line = "\n" + text[offset:], number - 1
            break
        else:
            if code.startswith("#"):
                header.hash_lines.append((code, number))
            header.comments.append(line)
    return header


def _is_data(code: str, header: Header, text: str, offset: int) -> bool:
    if not mostly_numbers(_COMMENT.sub("", code[:400])):
        return False
    if header.hash_lines or header.keywords or not re.match(r"[^!]*?[^\W\d_eE]", code):
        return True
    # A title such as "Lot 7 2024" stands just above the option line.
    following = text[offset : offset + 2000].split("\n")[1:]
    rest = (line.strip() for line in following if line.strip() and not line.lstrip().startswith("!"))
    return not next(rest, "").startswith(("#", "["))


def _fold(keyword: str) -> str:
    return " ".join(re.split(r"[\s_-]+", keyword.strip().lower()))


def _add_keyword(header: Header, name: str, value: str, number: int) -> None:
    if name not in _KEYWORDS:
        raise InputError(f"the keyword [{name}] is not one of Touchstone 2.0 or 2.1", line=number)
    if header.keywords.setdefault(name, (value, number))[0] != value:
        raise header.error(name, "is given twice, with different values")


def _continues(header: Header, keyword: str, code: str) -> bool:
    """The values of two keywords may run on over further lines, until there is one for each port."""
    if keyword not in ("reference", "mixed mode order") or code.startswith("#"):
        return False
    return len(header.keywords[keyword][0].split()) < min(header.count("number of ports") or 0, MAX_PORTS)


def split_body(header: Header) -> dict[str, tuple[str, int]]:
    """The text of "network data" and of any "noise data", free of comments, each with its first line."""
    body = header.body
    if "/" in body and body.count("/*") > MAX_HEADER_LINES:
        raise InputError(f"more than the limit of {MAX_HEADER_LINES:,} comments of the form /* */")
    if any(mark in body for mark in "!#%/"):
        body = _COMMENT.sub("", body)
    if any(mark in body for mark in ";*'dDmM"):
        body = _COMMENT_LINE.sub("\n", body)
    sections, name, start, line = {}, "network data", 0, header.body_line
    for keyword in _KEYWORD_LINE.finditer(body) if "[" in body else ():
        sections[name] = body[start : keyword.start()], line
        line += body.count("\n", start, keyword.end())
        name, start = _fold(keyword[1]), keyword.end()
        if name == "end":
            return sections
        if name != "noise data" or name in sections:
            raise InputError(f"the keyword [{keyword[1]}] cannot follow the data", line=line)
    return {**sections, name: (body[start:], line)}


def find_option_line(header: Header, options: ReadOptions) -> tuple[OptionLine, tuple[Finding, ...]]:
    """The first option line counts, as the specification says. Other lines with a # are comments."""
    found: list[tuple[OptionLine, int]] = []
    terse: list[tuple[OptionLine, int]] = []
    mistyped = None
    for text, number in [*header.hash_lines, *_hash_lines_among_data(header)]:
        try:
            if words := re.findall(r"[^#;,\s]+", text.partition("!")[0]):
                (found if words[1:] else terse).append((parse_option_line(text), number))
        except InputError as error:
            if mistyped is None and resembles_option_line(text):
                mistyped = InputError(error.cause, line=number)
    found = found or terse  # beside a full option line, "# dB" is a comment
    differing = [number for option, number in found if option != found[0][0]]
    changes_midway = bool(differing) and differing[-1] > header.body_line
    if options.option_line is not None and (differing or not found):
        return parse_option_line(options.option_line), ()
    flag = settle("option_line", "GHz S RI R 50")
    if changes_midway:
        cause = f"a second option line differs from the first; say which holds for all the data with {flag}"
        raise InputError(cause, line=differing[-1])
    if found:
        if differing:
            cause = f"the option line on line {differing[0]} differs from the first, and is ignored"
            return found[0][0], (Finding("option-line", f"{cause}; say which holds with {flag}"),)
        if options.option_line is not None and parse_option_line(options.option_line) != found[0][0]:
            remark = "the file has an option line of its own, which is used instead of 'option_line'"
            return found[0][0], (Finding("own-option-line", remark, Verdict.PASS),)
        return found[0][0], ()
    if mistyped:
        raise InputError(f"{mistyped.cause}; mend it, or replace it with {flag}", line=mistyped.line)
    if any(text == "#" for text, _ in header.hash_lines):
        return OptionLine(), ()
    raise InputError(
        "there is no option line, so the frequency unit and the number format (RI, MA or DB) are unknown; "
        f"state them as in {flag}"
    )


def _hash_lines_among_data(header: Header) -> Iterator[tuple[str, int]]:
    number, offset = header.body_line + 1, 0
    for count, match in enumerate(re.finditer(r"\n[ \t]*(#.*)", header.body) if "#" in header.body else ()):
        number += header.body.count("\n", offset, match.start())
        offset = match.start()
        if count >= MAX_HEADER_LINES:
            raise InputError(f"more than the limit of {MAX_HEADER_LINES:,} lines start with #", line=number)
        yield match[1][:MAX_HEADER_LINE_LENGTH], number
