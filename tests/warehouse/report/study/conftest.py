from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.warehouse.report.study import plans
from tests.warehouse.report.study.plans import YEARS, Member


def with_three_who_stand_out(members):
    """Each has a size of pay or pension that no band of the others' comes near by accident."""
    dies = Member("ZED1", "T0", "retired", "judges", "F", 1921, benefit=987_653)
    dies_at_work = Member("ZED2", "T0", "active", "general", "M", 1980, 9, 876_541)
    alone = Member("ZED3", "T0", "active", "governor", "F", 1975, 12, 765_431)
    for year in YEARS:
        members[year] += [dies] * (year < YEARS[-1])
        members[year] += [
            replace(one, service=one.service + year - YEARS[0]) for one in (alone, dies_at_work)
        ]
    members[YEARS[-1]][-1] = replace(members[YEARS[-1]][-1], status="died")
    return members


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A study of two large tiers, a small one and a tier of one."""
    members = plans.censuses({"general": 2400, "police": 900, "judges": 6}, employers=3)
    folder = plans.write(tmp_path_factory.mktemp("study"), with_three_who_stand_out(members))
    done = plans.studied(folder, exclude_years=(2023,))
    return SimpleNamespace(folder=folder, members=members, done=done, report=plans.report_of(folder, done))
