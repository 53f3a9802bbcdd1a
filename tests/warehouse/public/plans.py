"""Made-up plans with small sets of members, and their exports."""

import random
from dataclasses import dataclass, field

import polars as pl

from tests.plans import plan_toml, record, write_plan
from tests.transforms.assumed_return.plans import CENSUS_TIER, FUNDING

MEMBER_RATES = {"one": 0.05, "two": 0.08}
_TIER_TWO = (
    CENSUS_TIER[CENSUS_TIER.index("[tiers.one]") :].replace("one", "two").replace("= 0.05\nun", "= 0.08\nun")
)
_GATES = '[gates]\nskip = ["returns", "accrued_liability"]\n'
SECTIONS = "[assets]\n" + FUNDING + CENSUS_TIER + _TIER_TWO


@dataclass(frozen=True)
class Member:
    id: str
    employer: str
    tier: str
    status: str
    amount: float


@dataclass
class Plan:
    """`employers` gives each one's (rate group, fund), and `mergers` are (year, rate group, successor)."""

    employers: dict[str, tuple[str, str]]
    censuses: dict[int, list[Member]]
    mergers: list[tuple[int, str, str]] = field(default_factory=list)
    sections: str = SECTIONS

    def group(self, employer, year):
        group = self.employers[employer][0]
        for since, old, new in sorted(self.mergers):
            group = new if since <= year and group == old else group
        return group

    def write(self, folder, plan_id="p"):
        first, draw, flows = min(self.censuses), random.Random(0), []
        for year, members in self.censuses.items():
            for employer, (_, fund) in self.employers.items():
                own = [one for one in members if one.employer == employer]
                paid = {
                    kind: sum(one.amount for one in own if one.status == kind)
                    for kind in ("active", "retired")
                }
                opening = round(len(own) * draw.uniform(1e5, 2e5), 2) if year == first else None
                group = self.group(employer, year)
                flows.append((year, group, fund, opening, round(paid["active"] * 0.17, 2), paid["retired"]))
        names = ["year", "rate_group", "fund", "opening_balance", "contributions", "benefits"]
        rows = pl.DataFrame(flows, names, orient="row")
        sums = [pl.when(pl.col(name).count() > 0).then(pl.sum(name).round(2)) for name in names[3:]]
        funds = rows.group_by("year", "fund", maintain_order=True).agg(sums)
        inputs = {
            "accounts": rows.group_by("year", "rate_group", maintain_order=True).agg(sums).write_csv(),
            "returns": funds.rename({"opening_balance": "market_value_start"})
            .with_columns(market_return=0.06)
            .write_csv(),
            "employers": _csv(
                "employer_id,rate_group,fund", [(name, *at) for name, at in self.employers.items()]
            ),
        }
        if self.mergers:
            inputs["mergers"] = _csv("year,rate_group,merged_into", self.mergers)
        for year, members in self.censuses.items():
            header = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit"
            inputs[f"census_{year}"] = _csv(header, [_row(one, year) for one in members])
        toml = plan_toml(self.sections + _GATES, year=first, growth=0.0, id=plan_id)
        return write_plan(folder, toml, **inputs)

    def publish(self, folder):
        record(self.write(folder), warehouse=True)
        return folder


def _csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def _row(one, year):
    born = 1950 if one.status == "retired" else 1972
    figures = (year - 2005, one.amount, "") if one.status == "active" else ("", "", one.amount)
    return (one.id, one.employer, one.status, one.tier, "F", f"{born}-12-31", *figures)


def staff(employer, actives=0, retired=0, deferred=0, tier="one", label=""):
    draw = random.Random(f"{employer}{tier}{label}")
    return [
        Member(
            f"{employer}-{tier}-{status}-{label}{n}", employer, tier, status, round(draw.uniform(3e4, 9e4), 2)
        )
        for status, count in (("active", actives), ("retired", retired), ("deferred", deferred))
        for n in range(count)
    ]


def random_plan(seed):
    """Two or three funds over three years, with pools, small rate groups, changing sizes and mergers."""
    draw, employers, members, mergers = random.Random(seed), {}, [], []
    small = [(1, 7, 0), (9, 1, 2), (0, 1, 0), (2, 2, 1), (4, 5, 0), (5, 4, 0), (0, 6, 1)]
    for fund, count in zip("FGH", (draw.randint(5, 7), draw.randint(1, 3), draw.randint(0, 1)), strict=True):
        groups = [f"{fund}{number}" for number in range(count)]
        for group in groups:
            pooled = draw.choice([1, 1, 1, 2, 3])
            for name in [group] if pooled == 1 else [f"{group}{letter}" for letter in "abc"[:pooled]]:
                employers[name] = (group, fund)
                large = (draw.randint(6, 12), draw.randint(6, 12), draw.choice([0, 1, 3, 6]))
                members += staff(
                    name, *(draw.choice(small) if draw.random() < 0.25 + 0.4 * (fund == "H") else large)
                )
                members += staff(
                    name, draw.choice([0, 0, 0, 0, 1, 6, 7]), draw.choice([0, 0, 1, 6]), tier="two"
                )
        if count > 2 and draw.random() < 0.7:
            mergers.append((draw.choice([2024, 2025]), *draw.sample(groups, 2)))
    for one in draw.sample(members, 6):  # Some have a second row, with another employer of their pool.
        pool = [
            name for name in employers if employers[name] == employers[one.employer] and name != one.employer
        ]
        members += [Member(one.id, name, one.tier, one.status, one.amount + 1234.56) for name in pool]
    censuses = {2023: members}
    for year in (2024, 2025):
        last = {one.employer: one for one in members}.values()
        members = [one for one in members if one in last or draw.random() > 0.04]
        for name in draw.sample(sorted(employers), 2):
            members = members + staff(name, draw.randint(0, 4), draw.randint(0, 2), label=f"{year}-")
        censuses[year] = members
    return Plan(employers, censuses, mergers)


def exported(cli, folder, *flags):
    """Run the command, and read the files that it wrote."""
    out = folder / f"public-{len(list(folder.glob('public-*')))}"
    status, said = cli("export", folder, "--out", out, *flags)
    assert status == 0, said
    return {path.stem: pl.read_csv(path, infer_schema_length=None) for path in out.iterdir()}
