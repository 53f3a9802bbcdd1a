"""`check` shows the medians as read. The members are made up."""

from tests.flows.intake.plans import active, extract, plan, retired


def test_check_shows_median_pay_and_pension_after_units_are_applied(tmp_path, cli):
    plan(tmp_path, '[inputs.census]\nunits.benefit = "monthly"')
    pay = (active(number, salary=amount) for number, amount in enumerate((40000, 50000, 90000)))
    extract(tmp_path, "2024/a.csv", *pay, retired(7, benefit=2000))
    assert "median pay $50,000 a year, median pension $24,000 a year" in cli("check", tmp_path)[1]
