//! Pictures of a Hamming word: the table of groups, and the three circles of the (7,4) code.

use super::hamming::Board;
use crate::Working;
use crate::hamming::data_bit;
use crate::working::svg::{BLUE, Canvas, GREY, INK, PALE, PALE_BLUE, PALE_RED, Point, RED, WHITE};

const LABEL_WIDTH: usize = 90;
const CELL: Point = (38, 28);
const RADIUS: usize = 95;

/// For each group: the circle's centre, and where its name goes.
const CIRCLES: [(u32, Point, Point); 3] =
    [(1, (235, 100), (75, 60)), (2, (345, 100), (505, 60)), (4, (290, 195), (450, 250))];

/// Where positions 1 to 7 lie among the circles.
const REGIONS: [Point; 7] = [(195, 80), (385, 80), (290, 66), (290, 242), (234, 165), (346, 165), (290, 131)];

impl Board<'_> {
    fn colour(&self, group: u32) -> &'static str {
        if self.fails(group) { RED } else { BLUE }
    }

    pub(super) fn draw_table(&self, canvas: &mut Canvas) {
        let middle = |row: usize| row * CELL.1 + CELL.1 / 2;
        for (row, label) in ["position", "bit", "word"].into_iter().enumerate() {
            canvas.text((0, middle(row)), "", GREY, label);
        }
        for (column, (position, bit)) in self.cells().enumerate() {
            let (left, digit) = (LABEL_WIDTH + column * CELL.0, u8::from(bit).to_string());
            let centre = |row| (left + CELL.0 / 2, middle(row));
            let (fill, ink) = match data_bit(position) {
                _ if self.blamed == Some(position) => (RED, WHITE),
                None => (PALE, INK),
                Some(_) => (WHITE, INK),
            };
            canvas.text(centre(0), "middle", GREY, &position.to_string());
            canvas.text(centre(1), "middle", INK, &self.label(position));
            canvas.rectangle((left, 2 * CELL.1), CELL, fill, GREY);
            canvas.text(centre(2), "middle bold", ink, &digit);
            for (row, group) in
                (3..).zip(self.groups_and_overall()).filter(|&(_, group)| Self::is_member(group, position))
            {
                let tint = if self.fails(group) { PALE_RED } else { PALE_BLUE };
                canvas.rectangle((left + 1, row * CELL.1 + 3), (CELL.0 - 2, CELL.1 - 4), tint, "none");
                canvas.text(
                    centre(row),
                    if position == group { "middle bold" } else { "middle" },
                    INK,
                    &digit,
                );
            }
        }
        for (row, group) in (3..).zip(self.groups_and_overall()) {
            let right = LABEL_WIDTH + self.word.len() * CELL.0 + 14;
            canvas.text((0, middle(row)), "", self.colour(group), &Self::group_name(group));
            canvas.text((right, middle(row)), "", self.colour(group), &self.verdict(group));
        }
    }

    fn region(&self, position: u32) -> String {
        format!("{}={}", self.label(position), self.bit(position))
    }

    fn draw_circles(&self, canvas: &mut Canvas) {
        let top = canvas.height + 24;
        let lowered = |(x, y): Point| (x, top + y);
        for (group, centre, name) in CIRCLES {
            let outcome = if self.fails(group) { "fails" } else { "holds" };
            canvas.circle(lowered(centre), RADIUS, self.colour(group));
            canvas.text(lowered(name), "middle", self.colour(group), &format!("group {group} {outcome}"));
        }
        for (position, place) in (1..).zip(REGIONS) {
            let (class, ink) =
                if self.blamed == Some(position) { ("middle bold", RED) } else { ("middle", INK) };
            canvas.text(lowered(place), class, ink, &self.region(position));
        }
    }

    pub(super) fn show_circles(&self, working: &mut Working) {
        self.draw_circles(working.figure());
        let [p1, p2, a, p4, b, c, d] = [1, 2, 3, 4, 5, 6, 7].map(|position| {
            if self.blamed == Some(position) {
                format!("[{}]", self.region(position))
            } else {
                format!(" {} ", self.region(position))
            }
        });
        let [g1, g2, g4] = [1, 2, 4]
            .map(|group| format!(" group {group} {} ", if self.fails(group) { "FAILS" } else { "holds" }));
        let section = working.section("See the groups as three circles").in_figure();
        for line in [
            format!("╭{g1}──────────╮"),
            "│                ╭────────┼─".to_owned() + &g2 + "╮",
            format!("│  {p1}        │ {a} │        {p2}  │"),
            "│       ╭────────┼────────┼────────╮       │".to_owned(),
            format!("│       │ {b} │ {d} │ {c} │       │"),
            "╰───────┼────────┼────────╯        │       │".to_owned(),
            "        │        ╰─────────────────┼───────╯".to_owned(),
            format!("        │          {p4}          │"),
            format!("        ╰─────{g4}──────╯"),
        ] {
            section.line(line);
        }
    }
}
