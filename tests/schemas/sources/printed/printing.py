"""A made-up census, printed as reports print theirs, in a layout that a seed chooses."""

import csv
import io
import json
import random
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import xlsxwriter

AGES, SERVICES = [20, 30, 40, 50, 60, 70], [0, 1, 2, 5, 10, 20, 30]
OLD_AGES = [50, 60, 70, 80, 90]
WORDS = {
    "count": ["Number", "No.", "Count", "Number of members"],
    "total": ["Total pay", "TOT AMT", "Total Annual Amount"],
    "average": ["Average pay", "AVG PAY", "Avg. amount"],
    "F": ["Female", "Women"],
    "M": ["Male", "Men"],
    "retired": ["Retired", "Service retirees"],
    "beneficiary": ["Beneficiaries", "Survivors"],
    "deferred": ["Terminated Vested", "Deferred"],
}
LAYOUTS = ("lines", "unlabeled", "blocks", "files", "sheets", "pairs", "long", "turned")


@dataclass
class Printed:
    """`cells` has each one's count and dollars by (age, service or status, sex), as they were rounded."""

    pages: list[list[list]]
    settings: str
    cells: dict
    is_active: bool
    way: str
    has_totals: bool

    def files(self):
        if self.way == "sheets":
            content = io.BytesIO()
            with xlsxwriter.Workbook(content) as book:
                for rows in self.pages:
                    sheet = book.add_worksheet()
                    for at, row in enumerate(rows):
                        sheet.write_row(at + 1, 1, row)
            return {"grid.xlsx": content.getvalue()}
        files = {}
        for number, rows in enumerate(self.pages):
            csv.writer(text := io.StringIO(), delimiter=self.way).writerows(rows)
            files[f"grid.{number}.csv"] = text.getvalue().encode()
        return files


def _labels(edges, rng, opens_below):
    form = rng.choice(["{}-{}", "{} - {}", "{} to {}", "{}–{}"])
    touches = rng.random() < 0.3
    labels = {}
    for low, high in pairwise(edges):
        labels[low] = form.format(low, high - (not touches)) if high - low > 1 or touches else low
    if opens_below and rng.random() < 0.5:
        labels[edges[0]] = rng.choice(["Under {}", "<{}", "Less than {}"]).format(edges[1])
    if rng.random() < 0.7:
        labels[edges[-2]] = rng.choice(["{}+", "{} & Up", "{} and over", "{} or more"]).format(edges[-2])
    return labels


def printed(seed):
    rng = random.Random(seed)
    layout, is_active = LAYOUTS[seed % len(LAYOUTS)], rng.random() < 0.6
    ages = _labels(AGES if is_active else OLD_AGES, rng, True)
    words = {name: rng.choice(choices) for name, choices in WORDS.items()}
    others = (
        _labels(SERVICES, rng, False)
        if is_active
        else {one: words[one] for one in ("deferred", "retired", "beneficiary")}
    )
    sexes = ["F", "M"] if rng.random() < 0.4 else [None]
    kinds = ["count", *rng.choice([["total"], ["average"], ["total", "average"]])]
    pay = defaultdict(list)
    for _ in range(300):
        age, other = rng.choice(list(ages)), rng.choice(list(others))
        if not is_active or other <= age - 20:
            pay[age, other, rng.choice(sexes)].append(rng.randrange(20_000, 90_000))
    way = "sheets" if layout == "sheets" or rng.random() < 0.15 else rng.choice([",", ",", "\t"])
    nothing, style = rng.choice(["", "-", "--", 0]), rng.choice(["{}", "{:,}", "${:,}"])
    has_totals = layout != "long" and rng.random() < 0.7

    def figure(kind, age, other, sex):
        own = [
            one
            for key, some in pay.items()
            for one in some
            if age in (key[0], None) and other in (key[1], None) and sex == key[2]
        ]
        if not own:
            return nothing
        number = {"count": len(own), "total": sum(own), "average": round(sum(own) / len(own))}[kind]
        return number if way == "sheets" or kind == "count" else style.format(number)

    total = {None: rng.choice(["Total", "Totals", "All"])} if has_totals else {}
    down, across = ages | total, (total | others if rng.random() < 0.3 else others | total)
    pages = []
    for sex in sexes:
        title = [[f"Members as of June 30, 2025{f' - {words[sex]}' if sex else ''}"], []]
        head = [["", "Years of Service"]] * is_active + [["Age", *across.values()]]
        if layout in ("lines", "unlabeled"):
            rows = []
            for age, label in down.items():
                for kind in kinds:
                    side = [label if kind == "count" else ""] + [words[kind]] * (layout == "lines")
                    rows.append(side + [figure(kind, age, one, sex) for one in across])
            pages.append(title + [[row[0], *[""] * (layout == "lines"), *row[1:]] for row in head] + rows)
        elif layout == "pairs":
            top = ["", *(cell for one in across.values() for cell in (one, *[""] * (len(kinds) - 1)))]
            rows = [
                [label, *(figure(kind, age, one, sex) for one in across for kind in kinds)]
                for age, label in down.items()
            ]
            pages.append([*title, top, ["Age", *(words[kind] for _ in across for kind in kinds)], *rows])
        elif layout == "long":
            rows = [
                [ages[age], others[one], *(figure(kind, age, one, sex) for kind in kinds)]
                for age, one, own in sorted(pay)
                if own == sex
            ]
            pages.append(
                [*title, ["Age", "Service" if is_active else "Status", *map(words.get, kinds)], *rows]
            )
        else:
            for kind in kinds:
                rows = [
                    [label, *(figure(kind, age, one, sex) for one in across)] for age, label in down.items()
                ]
                if layout == "turned":
                    corner = "Service" if is_active else ""
                    rows = list(map(list, zip([corner, *across.values()], *rows, strict=True)))
                pages.append([*title, [words[kind]], *([] if layout == "turned" else head), *rows])
    if layout not in ("files", "sheets"):
        pages = [[row for page in pages for row in (*page, [])]]
    axes = {"down": "age", "across": "service" if is_active else None}
    if layout == "turned":
        axes = {"down": axes["across"], "across": "age"}
    elif layout == "long" and is_active:
        axes = {"down": ["age", "service"]}
    keys = axes | {"figures": kinds, "women": None if sexes[0] else 1}
    settings = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items() if value)
    cells = {
        (age, other, sex or "F"): (
            len(own),
            sum(own) if "total" in kinds else len(own) * round(sum(own) / len(own)),
        )
        for (age, other, sex), own in pay.items()
    }
    return Printed(pages, settings, cells, is_active, way, has_totals)


def tabulated(rows, is_active):
    """The rows that were read, counted into the printed cells again."""
    cells = defaultdict(lambda: [0.0, 0.0])
    for row in rows.rows(named=True):
        age = max(edge for edge in (AGES if is_active else OLD_AGES)[:-1] if edge <= row["age"])
        other = max(edge for edge in SERVICES[:-1] if edge <= row["service"]) if is_active else row["status"]
        cell = cells[age, other, row["sex"]]
        cell[0] += row["count"]
        cell[1] += row["count"] * row["salary" if is_active else "benefit"]
    return {key: (round(count, 6), round(dollars, 2)) for key, (count, dollars) in cells.items()}
