//! What the monitor shows, as cells of text and as pixels.

use super::{Layout, PIXEL_COLUMNS, PIXEL_ROWS, Video, font};

/// The screen at one moment, from [`Machine::screen`](crate::Machine::screen).
///
/// ```
/// use syndrome_vm::{Config, Machine, Program};
///
/// // mov ax, 0x0E41; int 0x10; ret
/// let program = Program::new("a.com", vec![0xB8, 0x41, 0x0E, 0xCD, 0x10, 0xC3])?;
/// let mut machine = Machine::new(&program, &Config::default())?;
/// machine.run(100);
///
/// let screen = machine.screen().expect("only a Linux program has none");
/// assert_eq!((screen.text().as_str(), screen.cursor()), ("A\n", Some((1, 0))));
/// assert_eq!(screen.picture().pixels.len(), 720 * 400);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Screen {
    columns: usize,
    cells: Vec<Cell>,
    cursor: Option<(usize, usize)>,
    /// In the graphics mode.
    picture: Option<Picture>,
}

/// One character's place on a [`Screen`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cell {
    /// The character's byte, in code page 437.
    pub code: u8,
    /// Its red, green and blue.
    pub foreground: [u8; 3],
    /// The colour behind it.
    pub background: [u8; 3],
}

impl Cell {
    /// The character in Unicode. It is never a control character.
    pub fn character(self) -> char {
        font::glyph(self.code)
    }
}

/// The pixels of a [`Screen`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// The pixels in a line.
    pub width: usize,
    /// The lines.
    pub height: usize,
    /// Red, green and blue, line by line from the top left.
    pub pixels: Vec<[u8; 3]>,
}

impl Screen {
    /// `memory` is that of [`Video::memory`]. The picture of the graphics mode is left out, to be quick.
    pub(crate) fn without_picture(video: &Video, memory: &[u8]) -> Self {
        let Some(layout) = video.text_layout() else { return Self::of_drawn_text(video, memory) };
        let colours: [_; 16] = std::array::from_fn(|colour| video.text_colour(colour));
        let cell = |place: usize| {
            let (code, attribute) = (memory[2 * place], usize::from(memory[2 * place + 1]));
            Cell { code, foreground: colours[attribute % 16], background: colours[attribute / 16] }
        };
        let Layout { columns, rows, .. } = layout;
        let places = || (0..rows).flat_map(|row| layout.row(row));
        let cursor = video.cursor().and_then(|cursor| places().position(|place| place == cursor));
        let cursor = cursor.map(|index| (index % columns, index / columns));
        Self { columns, cells: places().map(cell).collect(), cursor, picture: None }
    }

    fn of_drawn_text(video: &Video, memory: &[u8]) -> Self {
        let columns = PIXEL_COLUMNS / 8;
        let cell = |index: usize| {
            let corner = 8 * (index / columns * PIXEL_COLUMNS + index % columns);
            let lines = (0..8).map(|line| &memory[corner + line * PIXEL_COLUMNS..][..8]);
            let (code, colour) = font::recognise(lines).unwrap_or((b' ', 0));
            Cell { code, foreground: video.dac.shown(colour), background: video.dac.shown(0) }
        };
        Self {
            columns,
            cells: (0..columns * PIXEL_ROWS / 8).map(cell).collect(),
            cursor: None,
            picture: None,
        }
    }

    pub(crate) fn new(video: &Video, memory: &[u8]) -> Self {
        let picture = video.text_layout().is_none().then(|| {
            let colours: [_; 256] = std::array::from_fn(|index| video.dac.shown(index as u8));
            let pixels = memory.iter().map(|&pixel| colours[usize::from(pixel)]).collect();
            Picture { width: PIXEL_COLUMNS, height: PIXEL_ROWS, pixels }
        });
        Self { picture, ..Self::without_picture(video, memory) }
    }

    /// Whether it is in the graphics mode. Its cells then hold the text that is drawn there in the BIOS's font.
    pub fn is_graphics(&self) -> bool {
        self.picture.is_some()
    }

    /// The rows of cells, from the top. All have the same length, and there is at least one.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[Cell]> + DoubleEndedIterator {
        self.cells.chunks(self.columns)
    }

    /// The cursor's column and row, from 0, if it is visible.
    pub fn cursor(&self) -> Option<(usize, usize)> {
        self.cursor
    }

    /// A line for each row, without the blanks at the right and at the bottom.
    pub fn text(&self) -> String {
        let line = |row: &[Cell]| row.iter().map(|cell| cell.character()).collect::<String>();
        let text: String = self.rows().map(|row| line(row).trim_end().to_owned() + "\n").collect();
        if text.trim_end().is_empty() { String::new() } else { text.trim_end().to_owned() + "\n" }
    }

    /// Whether it shows this text, which may run on into the next row, or have a `\n` where a row's text ends.
    /// Bytes that are not UTF-8 are taken as code page 437.
    pub fn shows(&self, text: &[u8]) -> bool {
        let decode = |&byte: &u8| if byte.is_ascii() { byte.into() } else { font::glyph(byte) };
        let text = str::from_utf8(text).map_or_else(|_| text.iter().map(decode).collect(), str::to_owned);
        if text.contains('\n') {
            let lines: Vec<_> = text.split('\n').map(str::trim_end).collect();
            return self.text().contains(&lines.join("\n"));
        }
        self.cells.iter().map(|cell| cell.character()).collect::<String>().contains(&text)
    }

    /// Its pixels: 320 × 200 in the graphics mode, and 9 × 16 for each cell of text, or 9 × 8 if the rows are many.
    pub fn picture(&self) -> Picture {
        self.picture.clone().unwrap_or_else(|| self.picture_of_text())
    }

    fn picture_of_text(&self) -> Picture {
        const CELL_WIDTH: usize = 9;
        let cell_height = if self.rows().len() > 30 { 8 } else { 16 };
        let mut pixels = Vec::new();
        for (row, cells) in self.rows().enumerate() {
            for line in 0..cell_height {
                for (column, cell) in cells.iter().enumerate() {
                    let dots = match cell_height {
                        _ if self.cursor == Some((column, row)) && line + 2 >= cell_height => u16::MAX,
                        16 => font::large(cell.code)[line],
                        _ => widened(cell.code, font::small(cell.code)[line]),
                    };
                    let colour = |bit| if dots >> bit & 1 == 1 { cell.foreground } else { cell.background };
                    pixels.extend((0..CELL_WIDTH).rev().map(colour));
                }
            }
        }
        Picture { width: CELL_WIDTH * self.columns, height: cell_height * self.rows().len(), pixels }
    }
}

/// A VGA repeats the eighth dot of the characters that draw frames.
fn widened(code: u8, dots: u8) -> u16 {
    u16::from(dots) << 1 | u16::from(dots & u8::from((0xC0..0xE0).contains(&code)))
}
