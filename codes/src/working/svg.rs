//! A small drawing surface that becomes an SVG page. Lengths are in pixels.

use super::Working;

pub(crate) const INK: &str = "#1f2933";
pub(crate) const GREY: &str = "#66727f";
pub(crate) const PALE: &str = "#eef1f4";
pub(crate) const WHITE: &str = "#ffffff";
pub(crate) const BLUE: &str = "#1f6fb2";
pub(crate) const PALE_BLUE: &str = "#d9eafa";
pub(crate) const RED: &str = "#c2311e";
pub(crate) const PALE_RED: &str = "#fbdcd6";

const MARGIN: usize = 24;
const LINE_HEIGHT: usize = 19;
/// A little more than the advance of common 14-pixel fixed-width fonts.
const TENTHS_PER_CHARACTER: usize = 86;

const STYLE: &str = "text{font:14px 'DejaVu Sans Mono',Menlo,Consolas,monospace;white-space:pre}\
                     .middle{text-anchor:middle}.bold{font-weight:bold}";

pub(crate) type Point = (usize, usize);

/// Shapes, and the extent that they cover.
#[derive(Clone, Debug, Default)]
pub(crate) struct Canvas {
    elements: String,
    width: usize,
    pub(crate) height: usize,
}

fn escape(text: &str) -> String {
    let allowed =
        |c: char| if c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}') { '\u{FFFD}' } else { c };
    text.chars()
        .map(allowed)
        .collect::<String>()
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

impl Canvas {
    fn add(&mut self, element: &str, (right, bottom): Point) {
        self.elements.extend([element, "\n"]);
        (self.width, self.height) = (self.width.max(right), self.height.max(bottom));
    }

    /// Text whose middle height is at `y`. `class` may have `middle` and `bold`.
    pub(crate) fn text(&mut self, (x, y): Point, class: &str, colour: &str, text: &str) {
        let width =
            text.chars().count() * TENTHS_PER_CHARACTER / if class.contains("middle") { 20 } else { 10 };
        let element =
            format!(r#"<text x="{x}" y="{}" class="{class}" fill="{colour}">{}</text>"#, y + 5, escape(text));
        self.add(&element, (x + width, y + 10));
    }

    pub(crate) fn rectangle(&mut self, (x, y): Point, (width, height): Point, fill: &str, stroke: &str) {
        let element = format!(
            r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{fill}" stroke="{stroke}"/>"#
        );
        self.add(&element, (x + width, y + height));
    }

    /// A circle with a light tint of `colour` inside.
    pub(crate) fn circle(&mut self, (x, y): Point, radius: usize, colour: &str) {
        let paint = format!(r#"fill="{colour}" fill-opacity="0.09" stroke="{colour}" stroke-width="2""#);
        self.add(&format!(r#"<circle cx="{x}" cy="{y}" r="{radius}" {paint}/>"#), (x + radius, y + radius));
    }

    /// Straight lines through `points`, with an arrowhead at the last if `arrow`.
    pub(crate) fn wire(&mut self, points: &[Point], arrow: bool) {
        let path = super::list(points.iter().map(|(x, y)| format!("{x},{y}")), " ");
        let head = if arrow { r#" marker-end="url(#arrow)""# } else { "" };
        let corner = points.iter().fold((0, 0), |(right, bottom), &(x, y)| (x.max(right), y.max(bottom)));
        self.add(
            &format!(r#"<polyline points="{path}" fill="none" stroke="{INK}" stroke-width="1.5"{head}/>"#),
            corner,
        );
    }
}

pub(super) fn page(working: &Working) -> String {
    const TITLE_HEIGHT: usize = 36;
    let mut body = working.figure.clone();
    for section in working.sections.iter().filter(|section| !section.in_figure) {
        let top = body.height + if body.height == 0 { 10 } else { 28 };
        body.text((0, top), "bold", BLUE, &section.heading);
        for (index, line) in section.lines.iter().enumerate() {
            body.text((16, top + 4 + (index + 1) * LINE_HEIGHT), "", INK, line);
        }
    }
    let mut head = Canvas::default();
    head.text((0, 8), "bold", INK, &working.title);
    let (width, height) = (body.width.max(head.width) + 2 * MARGIN, body.height + TITLE_HEIGHT + 2 * MARGIN);
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" xml:space="preserve">
<title>{}</title>
<style>{STYLE}</style>
<marker id="arrow" viewBox="0 0 6 6" refX="6" refY="3" markerWidth="5" markerHeight="5" orient="auto"><path d="M0 0L6 3L0 6z" fill="{INK}"/></marker>
<rect width="100%" height="100%" fill="{WHITE}"/>
<g transform="translate({MARGIN} {MARGIN})">
{}<g transform="translate(0 {TITLE_HEIGHT})">
{}</g>
</g>
</svg>
"#,
        escape(&working.title),
        head.elements,
        body.elements
    )
}
