//! A listing: each source line with its number, final address and bytes.

use std::fmt::Write;

use super::Placement;
use crate::text::readable;
use crate::unit::Unit;

const BYTES_PER_ROW: usize = 9;
/// Rows of bytes shown for one line. The rest, as of a long `times`, is only counted.
const MOST_ROWS: usize = 8;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut text, byte| {
        let _ = write!(text, "{byte:02X}");
        text
    })
}

impl Unit<'_> {
    /// `follows_another` is whether other sources are listed before it.
    pub(super) fn listing(&self, placements: &[Placement], follows_another: bool) -> String {
        let mut text = String::new();
        let mut statements = self.statements_in_sections().enumerate().peekable();
        let mut current_file = if follows_another { 0 } else { crate::sources::MAIN_FILE };
        for (index, &(position, _)) in self.program.lines_read.iter().enumerate() {
            let file = self.sources.file_at(position);
            if std::mem::replace(&mut current_file, self.sources.index_of(position)) != current_file {
                let _ = writeln!(text, "{:35}; in {}", "", file.name);
            }
            // A line owns all statements up to the next line that was read, so a call owns its macro's.
            let end = self.program.lines_read.get(index + 1).map_or(usize::MAX, |next| next.1);
            let mut runs: Vec<(usize, usize, usize)> = Vec::new();
            while let Some((_, (statement, section))) = statements.next_if(|(number, _)| *number < end) {
                let (offset, size) = (statement.offset as usize, statement.size as usize);
                match (runs.last_mut(), section) {
                    (Some(run), Some(section)) if run.0 == section => run.2 += size,
                    (_, Some(section)) if size > 0 => runs.push((section, offset, size)),
                    _ => {}
                }
            }
            let mut rows = runs.into_iter().flat_map(|run| self.rows(run, placements));
            let (number, source) = (file.line_number(position), readable(file.line_at(position).0));
            let first = format!("{number:6} {:27} {source}", rows.next().unwrap_or_default());
            let _ = writeln!(text, "{}", first.trim_end());
            for row in rows {
                let _ = writeln!(text, "{number:6} {row}");
            }
        }
        text
    }

    fn rows(&self, (section, offset, size): (usize, usize, usize), placements: &[Placement]) -> Vec<String> {
        let address = placements[section].address as usize + offset;
        let Some(bytes) = self.contents[section].bytes.get(offset..offset + size) else {
            return vec![format!("{address:08X} <{size} reserved>")];
        };
        let rows = bytes.chunks(BYTES_PER_ROW).take(MOST_ROWS + 1).enumerate().map(|(row, bytes)| {
            let done = row * BYTES_PER_ROW;
            let cut = row == MOST_ROWS && size - done > BYTES_PER_ROW;
            format!(
                "{:08X} {}",
                address + done,
                if cut { format!("<{} more>", size - done) } else { hex(bytes) }
            )
        });
        rows.collect()
    }
}
