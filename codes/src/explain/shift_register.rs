//! A CRC as hardware computes it: the circuit, and its state at each clock.

use crate::Working;
use crate::crc::Crc;
use crate::working::svg::{BLUE, Canvas, GREY, INK, PALE_BLUE, Point};
use crate::working::{Section, abridged, row};

const MOST_CLOCKS: usize = 72;
/// A wider circuit does not fit across a terminal.
const WIDEST_IN_TEXT: u32 = 16;
const CELL: usize = 36;
const GATE_RADIUS: usize = 10;
const WIRE: usize = 18;

fn draw_gate(canvas: &mut Canvas, (x, y): Point) {
    canvas.circle((x, y), GATE_RADIUS, INK);
    canvas.wire(&[(x - GATE_RADIUS, y), (x + GATE_RADIUS, y)], false);
    canvas.wire(&[(x, y - GATE_RADIUS), (x, y + GATE_RADIUS)], false);
}

impl Crc {
    fn has_tap(&self, cell: u32) -> bool {
        self.taps >> cell & 1 == 1
    }

    /// Bits move from right to left, so the cells stand in the order that the remainder is written.
    fn draw_circuit(&self, canvas: &mut Canvas, register: u128) {
        let (rail, axis, input) = (26, 76, 24);
        draw_gate(canvas, (input, axis));
        canvas.wire(&[(input, axis + 44), (input, axis + GATE_RADIUS)], true);
        canvas.text((input, axis + 56), "middle", BLUE, "input");
        canvas.text((input + 8, rail - 14), "", BLUE, "feedback");
        let (mut x, mut rail_end) = (input + GATE_RADIUS, input);
        for cell in (0..self.width).rev() {
            canvas.wire(&[(x + WIRE, axis), (x, axis)], true);
            canvas.rectangle((x + WIRE, axis - CELL / 2), (CELL, CELL), PALE_BLUE, BLUE);
            x += WIRE + CELL;
            canvas.text((x - CELL / 2, axis), "middle bold", INK, &(register >> cell & 1).to_string());
            canvas.text((x - CELL / 2, axis + 32), "middle", GREY, &format!("r{cell}"));
            if self.has_tap(cell) && cell == 0 {
                rail_end = x + WIRE;
                canvas.wire(&[(rail_end, rail), (rail_end, axis), (x, axis)], true);
            } else if self.has_tap(cell) {
                canvas.wire(&[(x + WIRE, axis), (x, axis)], true);
                rail_end = x + WIRE + GATE_RADIUS;
                draw_gate(canvas, (rail_end, axis));
                canvas.wire(&[(rail_end, rail), (rail_end, axis - GATE_RADIUS)], true);
                x = rail_end + GATE_RADIUS;
            }
        }
        canvas.wire(&[(input, axis - GATE_RADIUS), (input, rail), (rail_end, rail)], false);
        canvas.text((input + 48, axis + 56), "", GREY, "(the cells after the last clock)");
    }

    fn write_circuit(&self, section: &mut Section) {
        let (mut rail, mut cells) = (String::from("        ┌"), String::from("input ─→⊕"));
        for cell in (0..self.width).rev() {
            let drawn = format!("←[r{cell}]");
            let fed_later = self.taps.trailing_zeros() <= cell;
            rail += &(if fed_later { "─" } else { " " }).repeat(drawn.chars().count());
            cells += &drawn;
            if self.has_tap(cell) {
                rail += if self.taps.trailing_zeros() == cell { "─┐" } else { "─┬" };
                cells += if cell == 0 { "←┘" } else { "←⊕" };
            }
        }
        section.line(rail).line(cells);
    }

    pub(super) fn show_register(&self, working: &mut Working, message: &[bool]) {
        let (width, mut register) = (self.width as usize, self.init);
        let clock = |(index, &input): (usize, &bool)| {
            let feedback;
            (feedback, register) = self.clock(register, input);
            row![index + 1, u8::from(input), u8::from(feedback), format!("{register:0width$b}")]
        };
        let clocks = abridged(message.iter().enumerate().map(clock), MOST_CLOCKS);
        self.draw_circuit(working.figure(), register);
        if self.width <= WIDEST_IN_TEXT {
            self.write_circuit(working.section("Build the divider as a shift register").in_figure());
        }
        let head = [
            row!["clock", "input", "feedback", "register"],
            row!["start", "", "", format!("{:0width$b}", self.init)],
        ];
        working
            .section("Clock the register")
            .say(
                "The feedback is the input XOR the top cell. Each clock shifts left, and a feedback of 1 XORs in \
                 the generator's lower terms. Input enters at the top, which has the effect of appending the zeros.",
            )
            .table(">", head.into_iter().chain(clocks));
    }
}
