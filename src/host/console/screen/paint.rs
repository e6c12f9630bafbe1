//! Turns a screen into lines of coloured characters.

use std::fmt::Write;

use anstyle::{Ansi256Color, Color, Reset, RgbColor};
use syndrome_vm::devices::{Cell, Screen};

use super::{Size, shrink};

pub type Rgb = [u8; 3];

/// One of the terminal's cells.
#[derive(Clone, Copy)]
pub struct Spot {
    pub character: char,
    pub foreground: Rgb,
    pub background: Rgb,
}

impl From<&Cell> for Spot {
    fn from(cell: &Cell) -> Self {
        Self { character: cell.character(), foreground: cell.foreground, background: cell.background }
    }
}

pub struct Painter {
    /// Without it, a colour becomes the nearest of the terminal's 256.
    has_true_colour: bool,
}

impl Painter {
    pub fn new() -> Self {
        let name = std::env::var_os("COLORTERM");
        Self { has_true_colour: name.is_some_and(|name| name == "truecolor" || name == "24bit") }
    }

    /// The screen's lines, cut or shrunk to this width. A picture is shrunk to this height too.
    pub fn lines(&self, screen: &Screen, room: Size) -> Vec<String> {
        if screen.is_graphics() {
            return shrink::spots(screen, size(screen, room))
                .iter()
                .map(|row| self.line(row.iter().copied()))
                .collect();
        }
        screen.rows().map(|row| self.line(row.iter().take(room.0).map(Spot::from))).collect()
    }

    /// The screen as lines to print, without the empty rows below its text.
    pub fn still(&self, screen: &Screen, (width, height): Size) -> String {
        let mut lines = self.lines(screen, (width, height.saturating_sub(2)));
        if !screen.is_graphics() {
            lines.truncate(used_rows(screen));
        }
        lines.into_iter().map(|line| line + "\n").collect()
    }

    fn line(&self, spots: impl Iterator<Item = Spot>) -> String {
        let (mut line, mut foreground, mut background) = (String::new(), None, None);
        for spot in spots {
            if foreground.replace(spot.foreground) != Some(spot.foreground) {
                _ = write!(line, "{}", self.colour(spot.foreground).render_fg());
            }
            if background.replace(spot.background) != Some(spot.background) {
                _ = write!(line, "{}", self.colour(spot.background).render_bg());
            }
            line.push(spot.character);
        }
        format!("{line}{Reset}")
    }

    fn colour(&self, colour @ [red, green, blue]: Rgb) -> Color {
        if self.has_true_colour {
            RgbColor(red, green, blue).into()
        } else {
            Ansi256Color(nearest(colour)).into()
        }
    }
}

/// The rows down to the last that shows anything.
fn used_rows(screen: &Screen) -> usize {
    let shows = |cell: &Cell| cell.background != [0; 3] || !cell.character().is_whitespace();
    screen.rows().rposition(|row| row.iter().any(shows)).map_or(0, |row| row + 1)
}

/// The columns and rows that the screen takes, given so many.
pub fn size(screen: &Screen, (width, height): Size) -> Size {
    let (columns, rows) = (screen.rows().next().map_or(1, <[_]>::len), screen.rows().len());
    if !screen.is_graphics() {
        return (columns, rows);
    }
    // A character has 8 × 8 pixels, and a cell of the terminal is twice as high as it is wide.
    let width = width.min(2 * height * columns / rows).clamp(1, 8 * columns);
    (width, (width * rows).div_ceil(2 * columns))
}

/// Of xterm's 6 × 6 × 6 colours and 24 greys. The first 16 differ from one terminal to the next.
fn nearest(colour: Rgb) -> u8 {
    const LEVELS: [u8; 6] = [0, 95, 135, 175, 215, 255];
    let steps = colour.map(|part| (0..6).min_by_key(|&step| LEVELS[step].abs_diff(part)).unwrap_or(0));
    let grey = (colour.map(usize::from).iter().sum::<usize>() / 3).saturating_sub(3).min(239) / 10;
    let distance =
        |other: Rgb| (0..3).map(|part| u32::from(colour[part].abs_diff(other[part])).pow(2)).sum::<u32>();
    match distance([8 + 10 * grey as u8; 3]) < distance(steps.map(|step| LEVELS[step])) {
        true => 232 + grey as u8,
        false => 16 + steps.iter().fold(0, |number, &step| 6 * number + step as u8),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colours_find_their_numbers_in_xterm_s_table() {
        let colours = [[0; 3], [255; 3], [0xA8; 3], [0, 0, 0xA8], [0xFF, 0xFF, 0x57], [0x57; 3]];
        assert_eq!(colours.map(nearest), [16, 231, 248, 19, 227, 240]);
    }
}
