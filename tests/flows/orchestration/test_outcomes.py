"""Each outcome has its own state, event, JSON and message."""

import pytest
from prefect.blocks.notifications import CustomWebhookNotificationBlock

from pensionflow import Refusal
from pensionflow import flows as public
from tests.flows.orchestration.inboxes import free_port, mailbox, webhook
from tests.flows.orchestration.plans import (
    DECEMBER,
    MEMBERS,
    OCTOBER,
    SCHEDULE,
    SECRETS,
    VOTE,
    events_of,
    fund,
    logs_of,
    notify,
    runs_named,
    with_members,
)
from tests.plans import query, write_plan
from tests.transforms.assumed_return.plans import CMAM, THREE_TEST, returns


@pytest.mark.slow
def test_quiet_rerun_lapsed_waiting_and_refused_are_told_apart(tmp_path, client, as_json, monkeypatch):
    with mailbox() as (mail, letters), webhook() as (hook, posts):
        monkeypatch.setenv("MAIL", mail)
        monkeypatch.setenv("HOOK", hook)
        recipients = notify("MAIL", "lapsed", "refused") + notify("HOOK", "quiet", "rerun", "waiting")
        plan = SCHEDULE + 'december = "0 6 5 12 *"\n' + THREE_TEST + recipients
        folder = fund(tmp_path / "ends", plan, returns=returns(OCTOBER), cmam=CMAM)
        seen = [as_json("december", folder)]
        for change in ({"decisions": VOTE}, {"returns": returns(OCTOBER, (2025, "2025-12-30", 0.03))}):
            seen.append(as_json("december", write_plan(folder, **change)))
        seen.append(as_json("december", folder, "--year", 2026, "--scheduled"))
        seen.append(as_json("december", write_plan(folder, returns=returns((2025, "", "8 or so")))))

    names = ["quiet", "rerun", "lapsed", "waiting", "refused"]
    assert [(status, said["outcome"]) for status, said in seen] == list(
        zip([0, 0, 0, 0, 1], names, strict=True)
    )
    assert len({frozenset(said) for _, said in seen}) == 1
    lapsed = seen[2][1]
    assert lapsed["market_change"] == pytest.approx(1030 / 1100 - 1)
    assert [new["version"] for new in lapsed["recorded"]] == [3]
    assert "inputs/returns.csv" in seen[4][1]["faults"][0]
    assert query(folder, "select outcome from december_checks order by checked_at") == [
        (n,) for n in names[:3]
    ]

    runs = [run for name in ("ends-2025", "ends-2026", "ends") for run in runs_named(client, name)]
    assert [(run.state.name.lower(), run.state.is_completed()) for run in runs] == [
        (name, name != "refused") for name in names
    ]
    events = events_of(client, "pensionflow.plan.ends", 9)
    outcomes = [
        e.resource.get("pensionflow.outcome") or e.event.removeprefix("pensionflow.run.") for e in events
    ]
    assert [name for name in outcomes if name in names] == names

    assert [subject for subject, _ in letters] == [
        "Made up, 2025: the Board's decision has lapsed",
        "ends: the inputs are refused",
    ]
    assert "Market value: $1,100 | $1,030" in letters[0][1] and "8 or so" not in letters[1][1]
    # A lapse is a re-run too.
    assert [post["subject"].split()[-1] for post in posts] == ["quiet", "again", "lapsed", "inputs"]


def test_a_wait_past_its_deadline_fails_and_says_what_is_absent(tmp_path, client, as_json, monkeypatch):
    with webhook() as (hook, posts):
        monkeypatch.setenv("HOOK", hook)
        plan = SCHEDULE + 'final_by = "01-01"\n' + notify("HOOK", "overdue")
        folder = fund(tmp_path / "late", plan, returns=returns(OCTOBER))
        status, said = as_json("run", folder, "--scheduled", "--year", 2025)
    assert (status, said["outcome"]) == (1, "overdue")
    assert (said["year"], [(new["year"], new["basis"]) for new in said["recorded"]]) == (
        2025,
        [(2025, "estimate")],
    )
    assert "due by 2026-01-01, but inputs/returns has only an estimate for 2025" in posts[0]["body"]
    assert runs_named(client, "late-2025")[0].state.name == "Overdue"
    assert query(folder, "select basis from runs") == [("estimate",)]
    assert events_of(client, "pensionflow.plan.late", 2)[-1].event == "pensionflow.run.overdue"


def test_a_message_that_fails_is_reported_without_its_address_and_the_run_stands(
    tmp_path, client, as_json, monkeypatch
):
    with webhook(500) as (hook, _), webhook() as (saved, posts):
        CustomWebhookNotificationBlock(name="x", url=saved, json_data={"text": "{{body}}"}).save("staff")
        monkeypatch.setenv("HOOK", hook)
        monkeypatch.setenv("MAIL", f"mailto://me:zqx-word@127.0.0.1:{free_port()}?to=staff@example.com")
        plan = DECEMBER + "".join(notify(name, "published") for name in ("HOOK", "MAIL", "UNSET"))
        for name in ("nobody", "staff"):
            plan += f'[[notify]]\non = ["published"]\nblock = "custom-webhook/{name}"\n'
        status, said = as_json("run", fund(tmp_path / "unsent", plan))
    assert (status, said["outcome"]) == (0, "published") and "Market value: $1,100" in posts[0]["text"]
    unsent = [warning for warning in said["warnings"] if "was not sent" in warning]
    causes = ["answered 500", "could not be delivered", "holds no address", "no such block"]
    assert all(cause in warning for cause, warning in zip(causes, unsent, strict=True))
    events = events_of(client, "pensionflow.plan.unsent", 5)
    assert [event.event for event in events].count("pensionflow.message.failed") == 4
    assert "zqx" not in str([said, events, logs_of(client, runs_named(client, "unsent-2025")[0])])


def test_a_refusal_reaches_staff_with_no_members_data_even_if_it_is_of_plan_toml(
    tmp_path, prefect_server, monkeypatch
):
    with webhook() as (hook, posts):
        monkeypatch.setenv("HOOK", hook)
        folder = with_members(tmp_path / "unquoted", MEMBERS.replace("98765.43", "zqx-pay"))
        for more in (notify("HOOK", "refused"), "[asets]\n"):
            write_plan(folder, (folder / "plan.toml").read_text() + more)
            with pytest.raises(Refusal):
                public.year_end(folder)
    assert "inputs/census/2025/members.csv" in posts[0]["body"] and "plan.toml" in posts[1]["body"]
    assert not [secret for secret in SECRETS if secret in str(posts).lower()]


def test_an_address_typed_into_plan_toml_is_refused_and_not_repeated(tmp_path, cli):
    status, said = cli("check", fund(tmp_path / "typed", notify("https://127.0.0.1/zqx-token", "quiet")))
    assert status == 1 and "not a variable's name" in said and "zqx" not in said
