"""The sources of deaths side by side, and why they differ."""

import numpy as np

from cfrwarehouse.bulletin.data.results import NotificationDelay, Results
from cfrwarehouse.bulletin.sections import figures, words
from cfrwarehouse.bulletin.sections.blocks import Block, Paragraph
from cfrwarehouse.domain.notes import Code


def source_blocks(results: Results) -> list[Block | None]:
    figure, notified = figures.sources(results), results.sources.get("notifications")
    late, delay = results.warns_of(Code.NOTIFICATIONS_BEGIN_LATE), results.notification_delay
    if not notified or not (figure or late or delay):
        return [figure]
    text = (
        "Notifications are deaths that care providers report themselves, set against the line list's cases. "
        "They are dated by report, not by death, and carry no age, so the two sources need not agree."
    )
    if late:
        first_death = notified.counts.ends[int(np.argmax(notified.counts.deaths != 0))]
        text += (
            f" They begin in {words.month(first_death)}, well after the cases do, so their early and overall "
            "figures are too low."
        )
    return [Paragraph(text), Paragraph(notification_delay_in_words(delay)) if delay else None, figure]


def notification_delay_in_words(delay: NotificationDelay) -> str:
    mean = f"{words.plural(round(delay.mean), 'day')} on average"
    if delay.fitted:
        return (
            f"Comparing the two sources suggests that notifying a death takes {mean}, and "
            f"{words.share(delay.late_share)} take over 14 days. The estimates from notifications allow for this."
        )
    basis = "which agrees with the two sources" if delay.tested else "as there are too few deaths to check"
    return f"Notifying a death is taken to need {mean}, {basis}."
