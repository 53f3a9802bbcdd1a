"""Notifying staff of how a run ended, through Prefect's notification blocks. A message has totals only."""

import os
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import httpx
from prefect import get_run_logger
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.blocks.notifications import AppriseNotificationBlock, CustomWebhookNotificationBlock

from flows.hosting.prefect_internals import synchronously
from flows.orchestration import events
from flows.orchestration.recipients import recipients
from schemas.findings import Finding
from schemas.policy.calendar import Notify


class _Unusable(Exception):
    """Its text is ours, and has no address in it."""


def notify(plan: Path, plan_id: str, outcomes: Collection[str], subject: str, body: str) -> None:
    """One message for each recipient who chose any of these outcomes. A failure is only a warning."""
    for recipient in recipients(plan):
        if not set(recipient.on) & set(outcomes):
            continue
        try:
            block = _block(recipient)
            with block.raise_on_failure():
                synchronously(block.notify, body, subject)
        except Exception as error:
            why = _cause(error)
            warning = str(Finding.of("server/message-not-sent", recipient=recipient.label, detail=why))
            get_run_logger().warning(warning)
            events.message_failed(plan_id, recipient.label, why)
            warnings.warn(warning, stacklevel=1)


def _block(recipient: Notify) -> Any:
    if recipient.block:
        try:
            saved = synchronously(Block.load, recipient.block)
        except ValueError:
            raise _Unusable("Prefect has no such block. See `prefect block ls`") from None
        if not isinstance(saved, NotificationBlock):
            raise _Unusable("that is not a notification block. Name one that is")
        return saved
    address: Any = os.environ.get(recipient.address_from or "", "").strip()
    if address.startswith(("http://", "https://")):
        message = {"subject": "{{subject}}", "body": "{{body}}", "text": "{{subject}}\n{{body}}"}
        return CustomWebhookNotificationBlock(
            name="pensionflow", url=address, json_data=message, headers=None, cookies=None
        )
    if address.startswith(("mailto://", "mailtos://")):
        return AppriseNotificationBlock(url=address)
    raise _Unusable("the variable holds no address. Set it to one that begins https:// or mailtos://")


def _cause(error: Exception) -> str:
    """The libraries' own words may quote the address, and so its password or token."""
    if isinstance(error, _Unusable):
        return str(error)
    if isinstance(error, httpx.HTTPStatusError):
        return f"the server answered {error.response.status_code}. Check the address"
    return f"it could not be delivered ({type(error).__name__}). Check the address, and its server"
