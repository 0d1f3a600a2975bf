"""Escapes that keep a user's text as text wherever it is written."""

import html
import re
import unicodedata

_MARKDOWN = re.compile(r"([!-/:-@\[-`{-~])")
# Unicode's names are LaTeX's, but for its spelling of lambda.
_GREEK = {
    sign: unicodedata.name(sign).split()[-1].lower().replace("lamda", "lambda")
    for sign in "αβγδεζηθκλμνξπρστφχψω"
}
_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    **{sign: f"$\\{name}$" for sign, name in _GREEK.items()},
    "Δ": r"$\Delta$",
    "∞": r"$\infty$",
    "∪": r"$\cup$",
    "−": "$-$",
    "Σ": r"$\Sigma$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≠": r"$\neq$",
}
_ANY_LATEX = re.compile("[ -~¡£¥§©°±²³µ·¿À-ÏÑ-Ýß-ïñ-ýÿ-ăĆ-ďĒ-ėĚ-ģİıŁ-ňŌ-ťŪ-űŹ-ž–—‘’“”…€]")
_JOINER = "\u2060"  # invisible
_STREAMLIT_SYNTAX = re.compile(r"(:(?=[\w/+-])|www(?=\.)|\w(?=@)|<(?=[-=])|-(?=[->])|[>~](?==))")


def with_minus(text: str) -> str:
    """With a true minus before negative numbers, since a line may break after a hyphen."""
    return re.sub(r"(?<=[ (])-(?=\d)", "−", text)


def markdown_text(text: object) -> str:
    """Streamlit finds links, emoji codes and arrows after unescaping, so those are also split."""
    split = _STREAMLIT_SYNTAX.sub(rf"\1{_JOINER}", " ".join(str(text).split()))
    return _MARKDOWN.sub(r"\\\1", split)


def plot_text(text: object) -> str:
    """Plotly reads some HTML, `$...$` and `%{...}` in any label."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def _latex_sign(sign: str) -> str:
    """What pdfLaTeX cannot set becomes its code there; XeLaTeX and LuaLaTeX get the sign."""
    if sign in _LATEX or _ANY_LATEX.fullmatch(sign):
        return _LATEX.get(sign, sign)
    code = f"{{[}}U+{ord(sign):04X}{{]}}"
    return rf"\ifdefined\Umathchar{{}}{sign}\else{code}\fi{{}}" if sign.isprintable() else code


def latex_text(text: object) -> str:
    return "".join(map(_latex_sign, " ".join(str(text).split())))


def xml_text(text: str) -> str:
    """Without the signs that XML, and so a Word or Excel file, cannot hold."""
    return re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def spreadsheet_text(text: str) -> str:
    """A CSV cell that a spreadsheet will not run as a formula."""
    if not text.lstrip().startswith(("=", "+", "-", "@")):
        return text
    try:
        float(text)
    except ValueError:
        return "'" + text
    return text
