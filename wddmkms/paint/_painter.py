"""The stop screen, in the order in which a person needs it: the message first."""

from functools import cached_property
from typing import TYPE_CHECKING

from wddmkms import _log as log
from wddmkms.language._choice import catalog_for
from wddmkms.paint._canvas import Box, Canvas, fill, outside, write
from wddmkms.paint._fonts import fonts
from wddmkms.paint._layout import Layout, Page, Text
from wddmkms.paint._style import Style, brightness, disclosed, facts_of, mix
from wddmkms.paint._wording import Wording, known_texts
from wddmkms.paint._wrap import fit_items, fit_log, is_right_to_left, needs_shaping
from wddmkms.report._report import Report, new_report

if TYPE_CHECKING:
    from wddmkms.paint._held_logo import HeldLogo

__all__ = ["Canvas", "Painter"]

_ASCII = "".join(map(chr, range(0x20, 0x7F)))
_broken_logos: set[str] = set()
_held_logos: dict[tuple[str, int], "HeldLogo"] = {}  # by path and background


def use_logo(style: Style, logo: "HeldLogo") -> None:
    """Painters of this style draw that, and do not open the logo's file."""
    _held_logos[style.logo, style.background] = logo


def held_logo(style: Style) -> "HeldLogo | None":
    """None until a painter of this style has been warmed, which reads it."""
    return _held_logos.get((style.logo, style.background))


class Painter:
    """Draws stop screens of one style and one upright size."""

    def __init__(self, style: Style, width: int, height: int) -> None:
        self.style = style
        self.width, self.height = width, height
        self._layout = Layout(style, width, height)
        paper, ink = style.background, style.foreground
        dark_enough_to_darken = 0.1 < brightness(paper) < brightness(ink)
        self._panel = mix(paper, 0, 0.3) if dark_enough_to_darken else mix(paper, ink, 0.1)
        self._dim = mix(paper, ink, 0.8)
        self._faint = mix(paper, ink, 0.65)
        self._shown_percent: int | None = None
        self._shown_page: Page | None = None

    def backdrop(self, canvas: Canvas) -> None:
        """Every pixel, as far as it does not depend on the report."""
        footer = self._layout.footer
        fill(canvas, self.style.background, Box(0, 0, self.width, footer.y))
        fill(canvas, self._panel, footer)
        self._shown_percent = self._shown_page = None

    def first(self, canvas: Canvas, report: Report, *, clean: bool = False) -> None:
        """Headline, sentence and message. `clean` says that the canvas holds just the backdrop."""
        if not clean:
            self.backdrop(canvas)
        self._shown_percent = None
        self._draw_top(canvas, self._page(self._wording.of(disclosed(report, self.style))))

    def rest(self, canvas: Canvas, report: Report, hint: str) -> None:
        """All that `first` left out, or that the log has changed. It may be called again.

        `hint` is in English, and empty if nothing ends the screen.
        """
        report = disclosed(report, self.style)
        worded = self._wording.of(report)
        page, old = self._page(worded), self._shown_page
        if page != old:
            # The new text goes over the old, and then what is left of that is wiped. To wipe
            # first would blink, since this buffer is on the screen.
            self._draw_top(canvas, page)
            covered = page.boxes()
            for box in old.boxes() if old else ():
                for part in outside(box, covered):
                    fill(canvas, self.style.background, part)
        self._draw_footer(canvas, worded, hint)
        self._draw_log(canvas, worded, page.log)
        self._draw_logo(canvas)
        self._draw_qr(canvas, report, page.qr)  # in English, for whoever mends it and `explain`

    def progress(self, canvas: Canvas, percent: float) -> None:
        """Show whole percent, rounded down. Only what differs from the last call is written."""
        new = int(min(percent, 100)) if percent > 0 else 0
        # None while drawing, so that the call after a failed write draws it all.
        old, self._shown_percent = self._shown_percent, None
        kind, line, paper = self._layout.normal, self._layout.progress, self.style.background
        label, widest = self._wording.progress(f"{new:3}"), self._wording.progress("100")
        room = min(line.width, kind.measure(widest))
        length = max(0, min(line.width - room - kind.width, 40 * kind.width))
        thickness = max(2, line.height // 3)

        def box(start: int, end: int) -> Box:
            x = line.width - end if is_right_to_left(label) else start
            return Box(line.x + x, line.y, end - start, line.height)

        def bar(color: int, start: int, end: int) -> None:
            span = box(*(room + kind.width + length * share // 100 for share in (start, end)))
            y = line.y + (line.height - thickness) // 2
            fill(canvas, color, span._replace(y=y, height=thickness))

        if old != new:
            is_number_enough = old is not None and widest[:3] == "100" and not needs_shaping(label)
            row = label[:3] if is_number_enough else kind.cut(label, room)
            used = kind.measure(row)
            kind.draw(canvas, row, box(0, used).x, line.y, self.style.foreground, paper)
            if not is_number_enough:
                fill(canvas, paper, box(used, room))
            bar(self.style.foreground, old or 0, new)
            bar(mix(paper, self.style.foreground, 0.25), new, 100 if old is None else old)
        self._shown_percent = new

    def warm(self) -> None:
        """Load all that drawing can need. From then on no painter of this style opens a file."""
        from wddmkms.language import _lines  # noqa: F401
        from wddmkms.paint import _bitmap_font  # noqa: F401
        from wddmkms.paint._preload import AWKWARD_TEXT, NoCanvas

        layout, style = self._layout, self.style
        fonts().use_shapes_of(catalog_for(style.language).code)
        fonts().hold(known_texts(style))
        self.__dict__.pop("_wording", None)
        self._hold_logo()
        page = self._page(self._wording.of(Report("")))
        page.headline.type.keep(page.headline.rows, style.foreground, style.background)
        page.sentence.type.keep(page.sentence.rows, self._dim, style.background)
        for kind in (layout.large, layout.normal, layout.small):
            kind.load(_ASCII)
        if fonts().source.can_shape:
            from wddmkms.paint.other_scripts import _rows  # noqa: F401
        report = new_report(AWKWARD_TEXT, log=(AWKWARD_TEXT,))
        # The second size has room for every part, even where the first has not.
        for painter in (self, Painter(style, 640, 480)):
            painter.first(NoCanvas(), report)
            painter.rest(NoCanvas(), report, AWKWARD_TEXT)
            painter.progress(NoCanvas(), 50)
        self._shown_percent = self._shown_page = None

    @cached_property
    def _wording(self) -> Wording:
        fonts().use_shapes_of(catalog_for(self.style.language).code)
        return Wording(self.style, fonts().can_show)

    def _page(self, report: Report) -> Page:
        return self._layout.page(
            report.headline,
            report.sentence,
            report.message,
            culprit=report.culprit,
            warning=report.warning,
            quotes_log=bool(report.quoted),
        )

    def _draw_top(self, canvas: Canvas, page: Page) -> None:
        paper, ink = self.style.background, self.style.foreground
        _draw(canvas, page.headline, ink, paper)
        _draw(canvas, page.sentence, self._dim, paper)
        _draw(canvas, page.culprit, ink, paper)
        _draw(canvas, page.warning, paper, ink)
        fill(canvas, ink, page.bar)
        _draw(canvas, page.message, ink, paper)
        self._shown_page = page

    def _draw_footer(self, canvas: Canvas, report: Report, hint: str) -> None:
        layout = self._layout
        fill(canvas, self._panel, layout.footer)
        kind, small, width = layout.footer_type, layout.small, layout.width
        hint, ink = self._wording.hint(report, hint), self.style.foreground
        fits = len(kind.wrap(hint, width, layout.hint_rows + 1)) <= layout.hint_rows
        hint_type = kind if fits else small
        facts = fit_items(facts_of(report), width // small.width, layout.facts_rows)
        parts = (
            (hint_type, hint_type.fit(hint, width, layout.hint_rows), ink),
            (kind, kind.fit(self._wording.contact, width, layout.contact_rows), ink),
            (small, [small.cut(row, width) for row in facts], self._dim),
        )
        height = sum(len(rows) * each.height for each, rows, _ in parts)
        y = layout.footer.y + (layout.footer.height - height) // 2
        for each, rows, color in parts:
            text = Text(each, layout.left, y, rows, width)
            _draw(canvas, text, color, self._panel)
            y = text.bottom

    def _draw_log(self, canvas: Canvas, report: Report, box: Box) -> None:
        kind, pad = self._layout.small, self._layout.gap * 2 // 3
        width, limit = box.width - 2 * pad, (box.height - 2 * pad) // kind.height
        rows = fit_log(report, width // kind.width, limit)
        used = len(rows) * kind.height + 2 * pad if rows else 0
        fill(canvas, self._panel, box._replace(height=used))
        fill(canvas, self.style.background, Box(box.x, box.y + used, box.width, box.height - used))
        others = self._faint if report.key_lines else self._dim
        for index, (row, is_key) in enumerate(rows):
            ink = self.style.foreground if is_key else others
            y = box.y + pad + index * kind.height
            _draw(
                canvas, Text(kind, box.x + pad, y, [kind.cut(row, width)], width), ink, self._panel
            )

    def _hold_logo(self) -> None:
        path, background = self.style.logo, self.style.background
        if not path or (path, background) in _held_logos:
            return
        self.__dict__.pop("_logo", None)
        try:
            from wddmkms.paint._held_logo import decode_in_child

            _held_logos[path, background] = decode_in_child(path, background)
        except Exception as error:
            log.warning("leaving the logo out", error)
            _broken_logos.add(path)
        else:
            _broken_logos.discard(path)

    @cached_property
    def _logo(self) -> tuple[bytes, int] | None:
        path, box = self.style.logo, self._layout.logo
        if not path or path in _broken_logos:
            return None
        try:
            if held := held_logo(self.style):
                return held.scaled(box.width, box.height)
            from wddmkms.paint._logo import logo_pixels

            return logo_pixels(path, box.width, box.height, self.style.background)
        except Exception as error:
            log.warning("leaving the logo out", error)
            _broken_logos.add(path)  # or each later painter would go to the disk again
            return None

    def _draw_logo(self, canvas: Canvas) -> None:
        if self._logo:
            (pixels, width), box = self._logo, self._layout.logo
            write(canvas, pixels, box.x + box.width - width, box.y, width)

    def _draw_qr(self, canvas: Canvas, report: Report, box: Box) -> None:
        if not box.width:
            return
        matrix = None
        with log.survive("leaving the QR code out", Exception):  # no zlib, or no memory
            from wddmkms.paint import _qr

            matrix = _qr.make_code(report, self.style, box.width, self._layout.module)
        fill(canvas, self.style.background, box)
        if matrix:
            _qr.draw_code(canvas, matrix, box, 2 * self._layout.module + 1)


def _draw(canvas: Canvas, text: Text, ink: int, paper: int) -> None:
    for row, box in zip(text.rows, text.boxes(), strict=True):
        text.type.draw(canvas, row, box.x, box.y, ink, paper)
