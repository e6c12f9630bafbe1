//! The live screen: the guest's picture at the top left of the terminal, and the latest messages beside or below it.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use syndrome_vm::Machine;
use syndrome_vm::devices::{Cell, Screen};

use super::backlog::{self, Recent};
use super::paint::{self, Painter};
use super::{Size, terminal_size};

const FRAME_TIME: Duration = Duration::from_millis(33);
/// Messages go beside the screen if they have this many columns there.
const SIDE_COLUMNS: usize = 60;
/// For so long, a message may hide a part of the screen in a small terminal. Then its first line stays.
const READING_TIME: Duration = Duration::from_secs(10);

/// Text for a place of the terminal, as its row and column.
type Strip = ((usize, usize), String);

pub struct View {
    painter: Painter,
    next_frame: Instant,
    /// The screen that was painted last, its room, and its lines.
    painted: Option<(Screen, Size, Vec<String>)>,
    /// What the terminal shows, and what that was laid out for.
    strips: Vec<Strip>,
    cursor: Option<(usize, usize)>,
    layout: Option<(Size, Size, u64)>,
}

impl View {
    pub fn open() -> Self {
        backlog::begin();
        let (painter, next_frame) = (Painter::new(), Instant::now());
        Self { painter, next_frame, painted: None, strips: Vec::new(), cursor: None, layout: None }
    }

    pub fn refresh(&mut self, machine: &Machine, is_urgent: bool) -> io::Result<()> {
        let start = Instant::now();
        let Some(screen) = (is_urgent || start >= self.next_frame).then(|| machine.screen()).flatten() else {
            return Ok(());
        };
        let text = self.changes(screen, &backlog::recent(), terminal_size());
        let written = io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush());
        // A slow terminal gets fewer frames, and leaves the guest most of the time.
        self.next_frame = start + FRAME_TIME.max(4 * start.elapsed());
        written
    }

    /// What makes the terminal show this.
    fn changes(&mut self, screen: Screen, recent: &Recent, terminal: Size) -> String {
        let pane = Pane::beside(paint::size(&screen, terminal), recent, terminal);
        let room = if pane.corner.1 == 0 { (terminal.0, pane.corner.0) } else { terminal };
        let top_row = top_row(&screen, room.1);
        let cursor = screen.cursor().and_then(|(column, row)| Some((row.checked_sub(top_row)?, column)));
        let cursor = cursor.filter(|&(row, column)| row < room.1 && column < room.0);

        let painted =
            self.painted.take().filter(|(last, last_room, _)| *last == screen && *last_room == room);
        let lines = painted.map_or_else(|| self.painter.lines(&screen, room), |(.., lines)| lines);
        let shown = lines.iter().skip(top_row).take(room.1).cloned();
        let mut strips: Vec<Strip> = shown.enumerate().map(|(row, line)| ((row, 0), line)).collect();
        strips.extend((pane.corner.0..).zip(pane.lines).map(|(row, line)| ((row, pane.corner.1), line)));
        let layout = Some((terminal, paint::size(&screen, room), recent.clearings));
        self.painted = Some((screen, room, lines));

        let mut text = String::new();
        let is_same_layout = std::mem::replace(&mut self.layout, layout) == layout
            && self.strips.iter().map(|strip| strip.0).eq(strips.iter().map(|strip| strip.0));
        if !is_same_layout {
            self.strips.clear();
            text += "\x1B[2J";
        }
        for (index, strip @ ((row, column), line)) in strips.iter().enumerate() {
            if self.strips.get(index) != Some(strip) {
                _ = write!(text, "\x1B[{};{}H{line}", row + 1, column + 1);
            }
        }
        self.strips = strips;
        if std::mem::replace(&mut self.cursor, cursor) == cursor && text.is_empty() {
            return text;
        }
        let cursor = cursor.map(|(row, column)| format!("\x1B[{};{}H\x1B[?25h", row + 1, column + 1));
        format!("\x1B[?25l{text}{}", cursor.unwrap_or_default())
    }
}

/// The first row to show where only so many fit. The last text is kept in view, as far as the cursor allows, since
/// many a kernel never moves that.
fn top_row(screen: &Screen, rows: usize) -> usize {
    let has_text = |row: &[Cell]| row.iter().any(|cell| !cell.character().is_whitespace());
    let last_text = screen.rows().rposition(has_text).filter(|_| !screen.is_graphics()).unwrap_or(0);
    match screen.cursor() {
        None | Some((0, 0)) => (last_text + 1).saturating_sub(rows),
        Some((_, row)) => (last_text.max(row) + 1).saturating_sub(rows).min(row),
    }
}

impl Drop for View {
    fn drop(&mut self) {
        backlog::end();
    }
}

/// Our latest messages, and above them the guest's latest output.
struct Pane {
    /// Its row and column.
    corner: (usize, usize),
    lines: Vec<String>,
}

impl Pane {
    fn beside(screen: Size, recent: &Recent, (width, height): Size) -> Self {
        let is_at_side = width > screen.0 + SIDE_COLUMNS;
        let column = if is_at_side { screen.0 + 1 } else { 0 };
        let free_rows = if is_at_side { height } else { height.saturating_sub(screen.1) };
        let (mut messages, output) =
            (wrapped(&recent.messages, width - column), wrapped(&recent.output, width - column));

        // The rows below a headline are indented.
        let latest = messages.iter().rposition(|line| !line.starts_with(' ')).unwrap_or(0);
        let is_fresh = recent.last_message.is_some_and(|time| time.elapsed() < READING_TIME);
        let rows = free_rows.max((messages.len() - latest).min(if is_fresh { height / 2 } else { 1 }));
        messages.truncate(latest + rows);
        let mut lines = [output, messages].concat();
        lines.drain(..lines.len().saturating_sub(rows));
        lines.resize(rows, String::new());
        let lines = lines.into_iter().map(|line| format!("\x1B[K{line}")).collect();
        Self { corner: (if is_at_side { 0 } else { height - rows }, column), lines }
    }
}

/// The lines of some text, without colours and control characters. A long one goes on, indented, in the next.
fn wrapped(text: &[u8], width: usize) -> Vec<String> {
    const INDENT: &str = "  ";
    let text = anstream::adapter::strip_str(&String::from_utf8_lossy(text)).to_string();
    let mut lines = Vec::new();
    for line in text.lines().filter(|line| !line.trim().is_empty()) {
        let mut rest = line.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).peekable();
        lines.push(rest.by_ref().take(width).collect());
        while rest.peek().is_some() && width > INDENT.len() {
            lines.push(INDENT.chars().chain(rest.by_ref().take(width - INDENT.len())).collect());
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pane(age: Duration, terminal: (usize, usize)) -> ((usize, usize), Vec<String>) {
        let recent = Recent {
            output: b"log\x07\r\n".to_vec(),
            messages: b"step 1: old\nstep 2: \x1B[1mnew\x1B[0m\n  row\n".to_vec(),
            last_message: Instant::now().checked_sub(age),
            clearings: 0,
        };
        let Pane { corner, lines } = Pane::beside((80, 25), &recent, terminal);
        (
            corner,
            lines.iter().map(|line| line.replace("\x1B[K", "")).filter(|line| !line.is_empty()).collect(),
        )
    }

    #[test]
    fn messages_take_the_free_room_and_hide_the_screen_only_while_fresh() {
        let all = ["log", "step 1: old", "step 2: new", "  row"].map(String::from);
        assert_eq!(pane(Duration::ZERO, (160, 24)), ((0, 81), all.to_vec()));
        assert_eq!(pane(Duration::ZERO, (80, 40)), ((25, 0), all.to_vec()));
        assert_eq!(pane(Duration::ZERO, (80, 24)), ((22, 0), all[2..].to_vec()));
        assert_eq!(pane(READING_TIME, (80, 24)), ((23, 0), all[2..3].to_vec()));
    }
}
