"""Where everything goes. Sizes follow the screen's shorter side, never its physical size."""

from typing import NamedTuple

from wddmkms.paint._canvas import Box
from wddmkms.paint._glyphs import Glyphs
from wddmkms.paint._style import Style
from wddmkms.paint._wrap import fit, is_right_to_left, needs_shaping
from wddmkms.report._text import one_line

_FACTS_COLUMNS = 90  # host, kernel and time usually fit in one row of these


class Text(NamedTuple):
    type: Glyphs
    x: int
    y: int
    rows: list[str]
    width: int  # a row that runs from right to left starts at this far from x

    @property
    def bottom(self) -> int:
        return self.y + len(self.rows) * self.type.height

    def boxes(self) -> list[Box]:
        boxes, height = [], self.type.height
        for at, row in enumerate(self.rows):
            width = self.type.measure(row)
            x = self.x + (max(0, self.width - width) if is_right_to_left(row) else 0)
            boxes.append(Box(x, self.y + at * height, width, height))
        return boxes


class Page(NamedTuple):
    """What depends on the report's text. A part with no room has an empty box."""

    headline: Text
    sentence: Text
    culprit: Text
    warning: Text
    message: Text
    bar: Box  # beside the message
    log: Box
    qr: Box

    def boxes(self) -> list[Box]:
        texts = (self.headline, self.sentence, self.culprit, self.warning, self.message)
        return [*(box for text in texts for box in text.boxes()), self.bar, self.log, self.qr]


class Layout:
    """What depends only on the screen and the style."""

    def __init__(self, style: Style, width: int, height: int) -> None:
        short = min(width, height)
        self.title = Glyphs(max(20, min(short // 15, width // 20)), bold=True)
        self.large = Glyphs(max(15, short // 30))
        self.normal = Glyphs(max(12, short // 42))
        # Past 800 pixels the log's type grows more slowly than the screen, which so shows more
        # rows. At 1080p it has the 16 pixels of the kernel's console font.
        small = round(short / 58) if short <= 800 else int(14 * (short / 800) ** 0.6)
        self.small = Glyphs(max(10, small, min(12, short // 40)))
        self.gap = gap = max(4, short // 48)
        self.module = max(2, round(short / 270))  # of the QR code: 4 pixels at 1080p

        self.left = left = max(8, short // 16 if short >= 600 else short // 28)
        self.width = max(1, width - 2 * left)
        self._top = left * 3 // 4
        self._portrait = height > width
        self._wants_qr = style.qr

        logo_width = self.width // 5 if style.logo else 0
        logo_height = self.title.height + self.normal.height
        self.logo = Box(left + self.width - logo_width, self._top, logo_width, logo_height)

        self.footer_type = footer = self.normal if short >= 600 else self.small
        self.contact_rows = _rows_for(style.contact, self.width // footer.width)
        self.hint_rows = _rows_for(style.hint, self.width // footer.width) or 1
        self.facts_rows = 1 if self.width // self.small.width >= _FACTS_COLUMNS else 2
        advice = (self.contact_rows + self.hint_rows) * footer.height
        inside = advice + self.facts_rows * self.small.height
        self.footer = Box(0, height - inside - 2 * gap, width, inside + 2 * gap)
        progress_y = self.footer.y - gap // 2 - self.normal.height
        self.progress = Box(left, progress_y, self.width, self.normal.height)
        self._bottom = progress_y - gap // 2

    def page(
        self,
        headline: str,
        sentence: str,
        message: str,
        *,
        culprit: str = "",
        warning: str = "",
        quotes_log: bool = False,
    ) -> Page:
        gap, left = self.gap, self.left
        beside_logo = self.width - (self.logo.width and self.logo.width + gap)
        title = self.title
        if len(title.wrap(headline, beside_logo, 3)) > 2:
            title = self.large
        head = Text(title, left, self._top, title.fit(headline, beside_logo, 2), beside_logo)
        rows = self.normal.fit(sentence, beside_logo, 3)
        lead = Text(self.normal, left, head.bottom, rows, beside_logo)
        blame = self._notice(culprit, max(lead.bottom, self.logo.y + self.logo.height))
        alert = self._notice(warning, blame.bottom, margin=" ")
        top = alert.bottom + (gap if culprit or warning else 2 * gap)
        whole = Box(left, top, self.width, self._bottom - top)

        column, qr = self._share_with_qr(whole)
        # The code gives way to the whole message, or at least to its first line: a list of names.
        for part in (message, message.partition("\n")[0]) if qr.width else ():
            if self._fits(part, column):
                break
            if self._fits(part, whole):
                column, qr = whole, Box(0, 0, 0, 0)
                break
        text = self._whole_message(message, column, quotes_log)
        if text is None:
            rows = self.small.fit(message, column.width - gap, self._rows(self.small, column))
            text = Text(self.small, left + gap, top, rows, column.width - gap)
        log_y = text.bottom + gap * 3 // 2 if text.rows else top
        bar = Box(left, top, max(2, gap // 4), text.bottom - top)
        if text.rows and is_right_to_left(text.rows[0]):
            text, bar = text._replace(x=left), bar._replace(x=left + column.width - bar.width)
        log = Box(left, log_y, column.width, top + column.height - log_y)
        return Page(head, lead, blame, alert, text, bar, log, qr)

    def _notice(self, text: str, y: int, margin: str = "") -> Text:
        """In large type if that takes one row."""
        if not text:
            return Text(self.normal, self.left, y, [], self.width)
        is_short = self.large.measure(margin + text + margin) <= self.width
        kind = self.large if is_short else self.normal
        rows = kind.fit(text, self.width - 2 * len(margin) * kind.width, 2)
        rows = [margin + row + margin for row in rows]
        return Text(kind, self.left, y + self.gap // 2, rows, self.width)

    def _share_with_qr(self, area: Box) -> tuple[Box, Box]:
        if self._portrait:
            side = min(area.width * 2 // 3, area.height * 9 // 20)
            rest = area._replace(height=area.height - side - self.gap)
            qr = Box(area.x + area.width - side, area.y + area.height - side, side, side)
        else:
            side = min(area.height, area.width * 3 // 8)
            rest = area._replace(width=area.width - side - 2 * self.gap)
            qr = Box(area.x + area.width - side, area.y, side, side)
        # In under 80 pixels a code holds only a few words.
        return (rest, qr) if self._wants_qr and side >= 80 else (area, Box(0, 0, 0, 0))

    def _whole_message(self, message: str, box: Box, quotes_log: bool) -> Text | None:
        """In the largest type that leaves some log; failing that, in the smallest."""
        # A kernel's own lines are long, and must leave room for its trace.
        larger = [(self.normal, 3)] if quotes_log else [(self.large, 2), (self.normal, 1)]
        for kind, share in (*larger, (self.small, 1)):
            limit = max(1, self._rows(kind, box) // share)
            rows = kind.wrap(message, box.width - self.gap, limit + 1) if message else []
            if len(rows) <= limit:
                return Text(kind, box.x + self.gap, box.y, rows, box.width - self.gap)
        return None

    def _fits(self, text: str, box: Box) -> bool:
        limit = self._rows(self.small, box)
        return len(self.small.wrap(text, box.width - self.gap, limit + 1)) <= limit

    def _rows(self, kind: Glyphs, box: Box) -> int:
        return max(1, box.height // kind.height)


def _rows_for(text: str, columns: int) -> int:
    """Without a font, which the backdrop does not need. A shaped letter may be two cells wide."""
    return len(fit(one_line(text), max(1, columns // 2) if needs_shaping(text) else columns, 2))
