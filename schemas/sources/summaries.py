"""Rows that sum up a survey, such as its Median or High. They are no firm's, and no peer's."""

import polars as pl

from schemas.findings import Finding
from schemas.sources.reading import Reading
from schemas.sources.rows import STATISTIC

_SURVEYED = {"cmam": "firm", "peers": "peer"}
_NAMED = ("employer_id", "rate_group", "fund")
_OF_ALL = (
    r"the|of|survey|simple|weighted|wtd|trimmed|peers?|firms?|consultants?|group|plans?|\d+|years?|arithmetic"
    r"|geometric|excl\w*|ex|without|and|to|from|vs|forecasts?|estimates?|expected|returns?|rates?|end|bound"
    r"|upper|lower|current|above|respondents?|responses"
)
_NO_FIRM = (
    rf"{STATISTIC}|consensus|composite|all|overall|hi|lo|mid(point)?|mode|spread|st\W* ?dev\w*|sd"
    r"|q[13]|p\d\d?|\d+(st|nd|rd|th)( ?pctile)?|(upper|lower) bound|(prior|last|previous) (year|survey)"
    r"|change|difference|assum(ed|ption)|cpi|(target |policy )?(weight|allocation)|target|policy"
)
_WORD = rf"({_OF_ALL}|{_NO_FIRM})"
_SUMMARY = rf"(?i)^\W*({_WORD}\W+)*({_NO_FIRM})(\W+{_WORD})*\W*$"
_MEAN = r"(?i)^((grand|overall|simple|weighted) )?(average|mean|median)$"
_HINT = rf"(?i)\b({STATISTIC}|consensus)\b"


def without_summaries(reading: Reading) -> None:
    """Leave them out where there are other rows. A survey may also be given as its average alone."""
    spec, rows = reading.spec, reading.rows
    name = _SURVEYED.get(spec.name) or next((key for key in _NAMED if key in spec.keys), None)
    if spec.member_level or name not in reading.text.columns or not name:
        return
    group: list[str] = [key for key in ("year", "horizon") if key in rows.columns]
    group = group or ["part"]
    codes = [code for format in reading.formats for code in format.codes.get(name, {}).values()]
    label = pl.col(name)
    pattern = _SUMMARY if spec.name in _SURVEYED else _MEAN
    rows = rows.with_columns(is_summary=label.str.contains(pattern).fill_null(False) & ~label.is_in(codes))
    is_summary = pl.col("is_summary")
    has_others = (~is_summary).any().over(group)
    for (word,), found in rows.filter(is_summary & has_others).group_by(name, maintain_order=True):
        what = Finding.of("reading/summary-left-out", label=word, name=name, noun=name.replace("_", " "))
        reading.record(found, "rows", "left_out", what)
    rows = rows.filter(~(is_summary & has_others))
    if spec.name in _SURVEYED:
        several = label.n_unique().over(group) > 1
        reading.reject(rows.filter(is_summary & several), name, "reading/only-summaries", name=name)
        reading.report(
            rows.filter(~is_summary & several & label.str.contains(_HINT) & ~label.is_in(codes)),
            "reading/named-like-a-summary",
            name=name,
        )
    reading.rows = rows.drop("is_summary")
