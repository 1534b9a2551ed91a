"""The summary, or a brief, as a Word file with real headings, captions and tables."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Mapping
from datetime import datetime
from functools import cache, partial
from typing import Any

from contagion._messages import InputError, counted
from contagion.plots._colours import BLUE, MUTED
from contagion.plots._house import house
from contagion.report._content import Heading, Image, Report
from contagion.report._layout import Cells, Drawn, Explained, Findings, Warnings, laid_out, visible

_W = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
_TEMPLATE, _DOCUMENT = (b"wordprocessingml.%s.main+xml" % one for one in (b"template", b"document"))
#: Each style's size in a report and in a brief, the space before and after it, and if it is bold.
_STYLES = {
    "Normal": (10, 9, 0, 6, False),
    "Title": (20, 15, 0, 4, False),
    "Subtitle": (10, 8.5, 0, 8, False),
    "Heading 1": (14, 10, 14, 6, True),
    "Caption": (9, 8.5, 8, 3, True),
    "List Bullet": (10, 9, 0, 4, False),
    "Table Text": (8.5, 8, 1, 1, False),
    "Source Note": (8, 7, 3, 6, False),
}
_LOOK = ("styles", "stylesWithEffects", "numbering", "theme", "fontTable", "settings")
_TABLE = "Results Table"
_RULE = 'w:val="single" w:sz="4" w:space="0" w:color="C5CBD3"'
_INCH, _BRIEF_LETTERS = 914_400, 34


def opened(template: bytes, name: str, most_mb: float) -> Any:
    """A .docx or .dotx file as a document."""
    import docx

    try:
        with zipfile.ZipFile(io.BytesIO(template)) as packed:
            if sum(part.file_size for part in packed.infolist()) > most_mb * 1e6:
                raise InputError(f"{name} unpacks to more than {most_mb:g} MB. Give a smaller one.")
        return docx.Document(io.BytesIO(_repacked(template)))
    except InputError:
        raise
    except Exception as error:  # The library raises whatever its zip and XML readers do.
        raise InputError(
            f"{name} does not open as a Word file. Save it as .docx or .dotx, without macros."
        ) from error


def render_word(report: Report, images: Mapping[str, Image], template: bytes | None) -> bytes:
    writer = _Writer(report, template)
    writer.paragraph(report.title, "Title")
    writer.paragraph(report.subtitle, "Subtitle")
    for item in laid_out(report, images)[0]:
        writer.add(item)
    if report.assumptions:
        writer.paragraph("Assumptions", "Heading 1")
        for name, text in report.assumptions.items():
            writer.explained([(name, text.removesuffix("."))])
    about = writer.document.core_properties
    about.title = visible(report.title)[:255]
    about.created = about.modified = datetime(2000, 1, 1)
    packed = io.BytesIO()
    writer.document.save(packed)
    return _repacked(packed.getvalue())


def _repacked(data: bytes) -> bytes:
    """As a document, not a template; and undated, so that the same study gives the same file."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            part = part.replace(_TEMPLATE, _DOCUMENT) if name == "[Content_Types].xml" else part
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            new.writestr(zipfile.ZipInfo(name), part, packing)
    return out.getvalue()


def _keep_only_the_look(document: Any) -> None:
    """A template may be last quarter's report, with its comments, notes and pictures."""
    used = set(document.element.xpath("//w:sectPr//@r:id"))
    for key, one in list(document.part.rels.items()):
        if key not in used and one.reltype.rpartition("/")[2] not in _LOOK:
            del document.part.rels[key]
    package = document.part.package
    for key, one in list(package.rels.items()):
        if one.is_external or one.target_part is not document.part:
            del package.rels[key]
    document.core_properties._element.clear()
    settings = document.settings
    for one in settings.element.xpath("w:footnotePr|w:endnotePr|w:docVars|w:mailMerge|*[@r:id]"):
        settings.element.remove(one)
    document.part._settings_part.rels.clear()


def _xml(text: str) -> Any:
    from docx.oxml import parse_xml

    return parse_xml(f"<any {_W}>{text}</any>")[0]


class _Writer:
    def __init__(self, report: Report, template: bytes | None) -> None:
        import docx
        from docx.enum.style import WD_STYLE_TYPE
        from docx.shared import Mm

        self.brief, self.numbers = report.brief, {"Figure": 0, "Table": 0}
        self.document = docx.Document() if template is None else opened(template, "", float("inf"))
        body = self.document.element.body
        for part in [one for one in body if one is not body.sectPr]:
            body.remove(part)
        _keep_only_the_look(self.document)
        page = self.document.sections[-1] if self.document.sections else self.document.add_section()
        if template is None or page.page_width is None:
            page.page_width, page.page_height = Mm(210), Mm(297)
            page.left_margin = page.right_margin = Mm(16 if self.brief else 22)
            page.top_margin = page.bottom_margin = Mm(14 if self.brief else 20)
        self.width = page.page_width - (page.left_margin or 0) - (page.right_margin or 0)
        self.own_bullets = "List Bullet" not in self.document.styles
        self._styles(own=template is None)
        # python-docx would search all the styles again for each paragraph.
        find = self.document.styles.get_style_id
        self._style_id = cache(partial(find, style_type=WD_STYLE_TYPE.PARAGRAPH))

    def _styles(self, *, own: bool) -> None:
        """A template keeps the styles that it has, and gets those that it lacks."""
        from docx.enum.style import WD_STYLE_TYPE
        from docx.shared import Pt, RGBColor

        styles, style = self.document.styles, house()
        accent = (*style.colours, BLUE)[0]
        for name, (size, in_brief, before, after, bold) in _STYLES.items():
            if name in styles and not own:
                continue
            if name not in styles:
                made = styles.add_style(
                    name, WD_STYLE_TYPE.PARAGRAPH, name[0] in "NHCL" or "itle" in name
                )
                made.base_style = styles["Normal"] if name != "Normal" else None
                if name == "Heading 1":
                    made.element.get_or_add_pPr().append(_xml('<w:outlineLvl w:val="0"/>'))
            one, tight = styles[name], 0.5 if self.brief else 1
            # The theme's fonts and colours would win over ours.
            for old in one.element.xpath("w:rPr|w:pPr/w:pBdr|w:pPr/w:contextualSpacing"):
                old.getparent().remove(old)
            one.font.size, one.font.bold = Pt(in_brief if self.brief else size), bold
            one.font.name = style.font or ("Calibri" if own else None)
            colour = accent if name in ("Title", "Heading 1") else MUTED
            if name in ("Title", "Heading 1", "Subtitle", "Source Note"):
                one.font.color.rgb = RGBColor.from_string(colour[1:].upper())
            spacing = one.paragraph_format
            spacing.space_before, spacing.space_after = Pt(tight * before), Pt(tight * after)
            if name == "List Bullet":
                spacing.left_indent, spacing.first_line_indent = Pt(14), Pt(-14)
            spacing.line_spacing, spacing.keep_with_next = 1.0, name in ("Heading 1", "Caption")
        if _TABLE not in styles:
            table = styles.add_style(_TABLE, WD_STYLE_TYPE.TABLE).element
            margins = "".join(f'<w:{side} w:w="70" w:type="dxa"/>' for side in ("left", "right"))
            table.append(
                _xml(
                    f"<w:tblPr><w:tblBorders><w:bottom {_RULE}/><w:insideH {_RULE}/></w:tblBorders>"
                    f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>"
                )
            )
            table.append(
                _xml(
                    '<w:tblStylePr w:type="firstRow"><w:rPr><w:b/></w:rPr><w:tcPr>'
                    '<w:shd w:val="clear" w:color="auto" w:fill="F4F7FA"/></w:tcPr></w:tblStylePr>'
                )
            )

    def paragraph(self, text: str, style: str) -> Any:
        line = self.document.add_paragraph(visible(text))
        line.paragraph_format.element.style = self._style_id(style)
        return line

    def add(self, item: Any) -> None:
        if isinstance(item, Findings | Warnings):
            is_warning = isinstance(item, Warnings)
            if is_warning or not self.brief:
                heading = "Warnings that can change these results" if is_warning else "Findings"
                self.paragraph(heading, "Heading 1")
            for sentence in item.sentences:
                self.paragraph("•\t" * self.own_bullets + sentence, "List Bullet")
            if isinstance(item, Warnings) and item.more:
                self.paragraph(f"The report has {counted(item.more, 'more warning')}.", "Normal")
        elif isinstance(item, Explained):
            self.explained(item.terms)
        elif isinstance(item, Cells):
            self._table(item)
        elif isinstance(item, Drawn):
            self._picture(item)
        else:
            is_heading = isinstance(item, Heading)
            self.paragraph(
                item.text if is_heading else item, "Heading 1" if is_heading else "Normal"
            )

    def explained(self, terms: list[tuple[str, str]]) -> None:
        line = self.paragraph("", "Source Note")
        for term, meaning in terms:
            line.add_run(visible(term)).bold = True
            line.add_run(visible(f": {meaning}. "))

    def _caption(self, kind: str, title: str) -> None:
        """With a field for the number, so that it follows on in the document that it goes into."""
        if self.brief:
            self.paragraph(title, "Caption")
            return
        self.numbers[kind] += 1
        line = self.paragraph(f"{kind} ", "Caption")
        number = f"<w:r><w:t>{self.numbers[kind]}</w:t></w:r>"
        line._p.append(
            _xml(f'<w:fldSimple w:instr=" SEQ {kind} \\* ARABIC ">{number}</w:fldSimple>')
        )
        line.add_run(visible(f". {title}"))

    def _picture(self, drawn: Drawn) -> None:
        image = drawn.image
        if not self.brief:
            self._caption(
                "Figure", f"{image.title} ({image.subtitle})" if image.subtitle else image.title
            )
        line = self.paragraph("", "Normal")
        line.paragraph_format.keep_with_next = not self.brief
        width = min(self.width * (0.24 if self.brief else 1), image.width * _INCH / 96 * 0.85)
        shape = line.add_run().add_picture(io.BytesIO(image.png), width=int(width))
        # The caption has the titles, so they are cropped away; Word can bring them back.
        shape.height = int(shape.height * (1 - image.head))
        fill = shape._inline.graphic.graphicData.pic.blipFill
        crop = fill.makeelement(
            fill[0].tag.replace("blip", "srcRect"), t=str(round(1e5 * image.head))
        )
        fill.insert(1, crop)
        shape._inline.docPr.set("descr", visible(image.title))
        if self.brief:
            frame = f'w:w="{int(width) // 635}" w:hSpace="140" w:wrap="around" w:vAnchor="text"'
            frame += ' w:hAnchor="margin" w:xAlign="right"'
            line._p.get_or_add_pPr().append(_xml(f"<w:framePr {frame}/>"))
        elif drawn.picture.reading:
            self.paragraph(drawn.picture.reading, "Source Note")

    def _table(self, cells: Cells) -> None:
        from docx.enum.text import WD_ALIGN_PARAGRAPH

        self._caption("Table", cells.table.title)
        lines = [[header[:1].upper() + header[1:] for header, _ in cells.headers]]
        lines += [[self._cut(text) for text, _ in row] for row in cells.rows]
        # Numbers get the room that they need, and long names wrap.
        needs = [
            4 + max(*map(len, [*header.split(), header[::2]]), *(min(30, len(x)) for x in body), 1)
            for header, *body in zip(*lines, strict=True)
        ]  # fmt: skip
        table = self.document.add_table(len(lines), len(needs), _TABLE)
        table.autofit = False
        for column, need in zip(table.columns, needs, strict=True):
            column.width = int(self.width * need / sum(needs))
        table.rows[0]._tr.get_or_add_trPr().append(_xml('<w:tblHeader w:val="1"/>'))
        style = self.document.styles["Table Text"]
        for row, texts in zip(table.rows, lines, strict=True):
            for cell, text, need, (_, is_number) in zip(
                row.cells, texts, needs, cells.headers, strict=True
            ):
                cell.width, line = int(self.width * need / sum(needs)), cell.paragraphs[0]
                line._p.style = style.style_id
                line.add_run(visible(text))
                line.paragraph_format.keep_with_next = True
                line.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_number else None
        if cells.table.reading:
            self.paragraph(cells.table.reading, "Source Note")

    def _cut(self, text: str) -> str:
        """A brief has one line for each row."""
        return (
            f"{text[: _BRIEF_LETTERS - 1]}…" if self.brief and len(text) > _BRIEF_LETTERS else text
        )
