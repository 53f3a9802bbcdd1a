"""One clean table, laid out at random as offices lay them out. All the figures are made up."""

import csv
import io
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import xlsxwriter

WORDS = {
    "thousands": ["$000", "in thousands", "($ thousands)", "000s omitted", "$K"],
    "millions": ["$ millions", "in millions", "$M"],
    "monthly": ["monthly", "per month"],
    "biweekly": ["bi-weekly"],
    "months": ["in months"],
    "percent": ["%", "in percent"],
    "basis_points": ["bps"],
}
DIVISORS = {"thousands": 1000, "millions": 10**6, "monthly": 12, "biweekly": 26}
FACTORS = {"months": 12, "percent": 100, "basis_points": 10**4}
NOUNS = {"salary": "Pay", "benefit": "Pensions", "service": "Service"}
DATES = {
    None: lambda day: day,
    "month_first": lambda day: f"{day:%m%d%Y}",
    "day_first": lambda day: f"{day:%d/%m/%Y}",
    "mmddyy": lambda day: int(f"{day:%m%d%y}"),
    "year_first": lambda day: f"{day.year // 100 - 19}{day:%y%m%d}",
    "excel": lambda day: (day - date(1899, 12, 30)).days,
    "sas": lambda day: (day - date(1960, 1, 1)).days,
}


@dataclass
class Layout:
    """`settings` settle all that the file leaves open. `done` says what was done to it."""

    names: list
    rows: list
    is_book: bool
    settings: dict = field(default_factory=dict)
    done: list = field(default_factory=list)
    heads: dict = field(default_factory=dict)
    above: dict = field(default_factory=dict)
    below: dict = field(default_factory=dict)
    formats: dict = field(default_factory=dict)
    titles: list = field(default_factory=list)
    footnotes: list = field(default_factory=list)
    cover: list = field(default_factory=list)
    comments: list = field(default_factory=list)

    def change(self, name, how):
        for row in self.rows:
            row[name] = None if row[name] is None else how(row[name])

    def restate(self, random, names, unit, setting):
        """Put these columns in another unit, and say so in one of the places where a file can."""
        for name in names:
            self.change(name, lambda value: value / DIVISORS.get(unit, 1) * FACTORS.get(unit, 1))
        words = random.choice(WORDS[unit])
        places = ["header", "title", "footnote"] + ([] if self.below else ["above"])
        places += [] if self.above else ["below"]
        where = random.choice(places + (["format", "cover", "comment"] if self.is_book else []))
        sentence = f"{NOUNS.get(names[0], 'Figures') if len(names) == 1 else 'All figures'} shown {words}"
        for name in names:
            if where == "header":
                self.heads[name] = f"{self.heads.get(name, name)} ({words.strip('()')})"
            elif where in ("above", "below"):
                getattr(self, where)[name] = words
            elif where == "format":
                self.formats[name] = f'0.00" {words}"'
        lists = {
            "title": self.titles,
            "footnote": self.footnotes,
            "cover": self.cover,
            "comment": self.comments,
        }
        lists.get(where, []).append(sentence)
        if setting == "units":
            self.settings.setdefault("units", {}).update(dict.fromkeys(names, unit))
        else:
            self.settings[setting] = unit
        self.done.append(f"{unit} ({words}) in the {where}")

    def add_column(self, random, name, values):
        self.names.insert(random.randrange(len(self.names) + 1), name)
        for row in self.rows:
            row[name] = random.choice(values)
        self.done.append(f"column {name}")

    def grid(self, rows, totals):
        def line(cells):
            return [cells.get(name) for name in self.names]

        head = [line(self.above)] if self.above else []
        head.append([self.heads.get(name, name) for name in self.names])
        head += [line(self.below)] if self.below else []
        body = [line(row) for row in rows]
        if totals:
            label, key, amounts = totals
            sums = {name: sum(row[name] or 0 for row in rows) for name in amounts}
            body += [line(sums | {key: text}) for text in (label, "Grand Total")]
        return head, body


def laid_out(random, layout, amounts, key):
    """The file's bytes. Its table may be cut in two: on other sheets, side by side, or one below another."""
    random.shuffle(layout.names)
    if random.random() < 0.4:
        layout.add_column(random, random.choice(["Notes", "Remarks", "comment"]), [None, "checked, twice"])
    if random.random() < 0.3:
        code = random.choice(["NULL", "N/A", "."])
        layout.settings["blanks"] = [code]
    else:
        code = None
    totals = amounts and random.random() < 0.4 and (random.choice(["Subtotal", "E1 Total"]), key, amounts)
    cuts = ["whole", "whole", "beside", "below"] + (["sheets", "headless"] if layout.is_book else [])
    cut, half = random.choice(cuts), len(layout.rows) // 2
    layout.done += [cut, f"totals {totals and totals[0]}", f"blank {code}"]
    head, body = layout.grid(layout.rows if cut == "whole" else layout.rows[:half], totals)
    for cells in body[: -2 if totals else None]:
        cells[:] = [code if cell is None else cell for cell in cells]
    titles = [[text] for text in ("Town of Nowhere", *layout.titles)] * bool(
        layout.titles or random.random() < 0.3
    )
    first, width = [*titles, *head, *body], len(layout.names)
    _, rest = layout.grid(layout.rows[half:], totals)
    sheets = {"Data": first}
    if cut == "beside":
        for cells, more in zip(first[len(titles) :], [*head, *rest], strict=True):
            first[first.index(cells)] = [*cells, None, *more]
        layout.settings["area"] = [
            f"A1:{letter(width - 1)}{len(first)}",
            f"{letter(width + 1)}1:AZ{len(first)}",
        ]
    elif cut == "below":
        layout.settings["area"] = [
            f"A1:AZ{len(first)}",
            f"A{len(first) + 2}:AZ{len(first) + 1 + len(head + rest)}",
        ]
        first += [[], *(cells[::-1] for cells in (*head, *rest))]
    elif cut == "sheets":
        sheets["More"] = [*titles, *head, *rest]
        layout.settings["sheet"] = ["Data", "More"]
    elif cut == "headless":
        sheets["More"] = rest
        layout.settings = None
    for cells in sheets.values():
        cells += [[], *([text] for text in layout.footnotes)]
    if layout.cover:
        sheets = {"Cover": [[text] for text in layout.cover], **sheets}
    return as_book(layout, sheets) if layout.is_book else as_text(random, first)


def letter(index):
    return chr(65 + index) if index < 26 else f"A{chr(39 + index)}"


def as_text(random, rows):
    buffer = io.StringIO()
    width = max(map(len, rows)) if random.random() < 0.5 else 0
    for cells in rows:
        cells = [f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in cells]
        csv.writer(buffer).writerow([*cells, *[None] * (width - len(cells))])
    return buffer.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16"]))


def as_book(layout, sheets):
    buffer = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "m/d/yy", "date_1904": len(layout.done) % 2 == 0}
    if (layout.settings and layout.settings.get("dates") == "excel") or "dates excel" in layout.done:
        options["date_1904"] = False
    with xlsxwriter.Workbook(buffer, options) as book:
        formats = {name: book.add_format({"num_format": code}) for name, code in layout.formats.items()}
        for title, rows in sheets.items():
            sheet, names = book.add_worksheet(title), [*layout.names, None, *layout.names]
            for row, cells in enumerate(rows):
                is_reversed = "below" in layout.done and [] in rows[:row]
                for column, cell in enumerate(cells):
                    name = names[len(cells) - 1 - column if is_reversed else column]
                    sheet.write(row, column, cell, *([formats[name]] if name in formats else []))
            for column, comment in enumerate(layout.comments):
                sheet.write_comment(0, column, comment)
    return buffer.getvalue()
