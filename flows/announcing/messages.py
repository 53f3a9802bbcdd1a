"""Sending one message to one recipient: to a webhook, by mail, or through a block saved in Prefect."""

import html
import os
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import parse_qs, urlsplit

import httpx
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.blocks.notifications import AppriseNotificationBlock, SendgridEmail

from flows.announcing.announcement import Announcement
from flows.environment import environment
from flows.hosting.prefect_internals import synchronously
from schemas.policy.calendar import Notify

_LATE = timedelta(minutes=10)
_WEBHOOK_SECONDS = 10.0
_MAIL = ("mailto://", "mailtos://")


class _Unusable(Exception):
    """Its text is ours, and has no address in it."""


def send(recipient: Notify, plan_id: str, announcement: Announcement) -> None:
    # A line break in a plan's name would end a mail's header.
    subject = " ".join(f"{f'[{environment()}]' * bool(environment())} {announcement.subject}".split())
    body = announcement.body
    if datetime.now(UTC) - announcement.at > _LATE:
        body = f"This could not be sent when it happened, on {announcement.at:%Y-%m-%d at %H:%M} UTC.\n{body}"
    address = os.environ.get(recipient.address_from or "", "").strip()
    if address.startswith(("http://", "https://")):
        about = {"plan_id": plan_id, "year": announcement.year, "version": announcement.version}
        message = {"subject": subject, "body": body, "text": f"{subject}\n{body}"}
        posted = message | about | {"outcome": announcement.outcomes[0]}
        httpx.post(address, json=posted, timeout=_WEBHOOK_SECONDS).raise_for_status()
        return
    block = _saved(recipient.block) if recipient.block else _mail(address)
    if _takes_html(block):
        body = "<br>\n".join(map(html.escape, body.splitlines()))
    with block.raise_on_failure():
        synchronously(block.notify, body, subject)


def is_about_this_one(error: Exception) -> bool:
    """Whether a webhook has rejected this message for its content, and may well take the next."""
    return isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (400, 413, 422)


def cause_of(error: Exception) -> str:
    """The libraries' own words may quote the address, and so its password or token."""
    if isinstance(error, _Unusable):
        return str(error)
    if isinstance(error, httpx.HTTPStatusError):
        return f"the server answered {error.response.status_code}. Check the address"
    return f"it could not be delivered ({type(error).__name__}). Check the address, and its server"


def _saved(name: str) -> Any:
    try:
        saved = synchronously(Block.load, name)
    except ValueError:
        raise _Unusable("Prefect has no such block. See `prefect block ls`") from None
    if not isinstance(saved, NotificationBlock):
        raise _Unusable("that is not a notification block. Name one that is")
    return saved


def _mail(address: str) -> Any:
    """Plain text, unless the address asks for another format."""
    if not address.startswith(_MAIL):
        raise _Unusable("the variable holds no address. Set it to one that begins https:// or mailtos://")
    url: Any = address if _format_in(address) else f"{address}{'&' if '?' in address else '?'}format=text"
    return AppriseNotificationBlock(url=url)


def _takes_html(block: Any) -> bool:
    """A block hands its text on as it is, and mail is HTML by default."""
    address = block.url.get_secret_value() if isinstance(block, AppriseNotificationBlock) else ""
    default = "html" if address.startswith(_MAIL) or isinstance(block, SendgridEmail) else "text"
    return (_format_in(address) or default) == "html"


def _format_in(address: str) -> str | None:
    query = urlsplit(f"?{address.rpartition('?')[2]}").query  # A password may have any character.
    return next((name.lower() for name in parse_qs(query).get("format", [])), None)
