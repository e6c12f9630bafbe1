//! A stored word, cell by cell, and what its syndrome means.

use std::fmt::Write;

use syndrome_codes::Status;
use syndrome_vm::{Cells, Scheme, Word};

use super::style::{BAD, FAINT, Paragraph, listed};

fn is_hamming(scheme: Scheme) -> bool {
    matches!(scheme, Scheme::Hamming | Scheme::Secded | Scheme::Secded32 | Scheme::Secded64)
}

/// `d3` for data bit 3, `p4` for a Hamming check, `P` for parity over the whole word, `c0` for another check.
fn role(scheme: Scheme, cell: u32) -> String {
    let data_bits = 8 * scheme.word_bytes();
    match (0..data_bits).find(|&bit| scheme.data_cell(bit) == cell) {
        Some(bit) => format!("d{bit}"),
        None if scheme == Scheme::Tmr => format!("d{}", cell % 8),
        None if scheme == Scheme::Chipkill => format!("c{}", cell - data_bits),
        None if is_hamming(scheme) && cell > 0 => format!("p{cell}"),
        None => "P".into(),
    }
}

/// The cells, highest first, with the bad ones marked. Of a wide word, only the rows that have one.
pub fn draw(paragraph: &mut Paragraph, scheme: Scheme, word: &Word) {
    let cells: Vec<u32> = scheme.cells().collect();
    let (cells_in_a_row, columns) = if scheme.word_bytes() > 1 { (13, 4) } else { (cells.len(), 2) };
    let marked = word.error | word.stuck;
    for row in cells.chunks(cells_in_a_row).rev() {
        let has_mark = row.iter().any(|&cell| marked.get(cell));
        if !has_mark && !marked.is_empty() {
            continue;
        }
        let line = |text: &dyn Fn(u32) -> String| line_of_cells(row, marked, columns, text);
        paragraph.row("cell", line(&|cell| cell.to_string()));
        paragraph.row("holds", line(&|cell| role(scheme, cell)));
        paragraph.row("stored", line(&|cell| u8::from(word.stored.get(cell)).to_string()));
        if has_mark {
            let key =
                if word.stuck.is_empty() { String::new() } else { format!("  {FAINT}S: stuck{FAINT:#}") };
            paragraph.row("", line(&|cell| mark(word, cell).into()) + &key);
        }
    }
}

/// A text for each cell, highest first and this many columns wide. Those of marked cells stand out.
fn line_of_cells(cells: &[u32], marked: Cells, columns: usize, text: &dyn Fn(u32) -> String) -> String {
    let mut line = String::new();
    for &cell in cells.iter().rev() {
        let style = if marked.get(cell) { BAD } else { anstyle::Style::new() };
        _ = write!(line, "{style}{:>columns$}{style:#} ", text(cell));
    }
    line.trim_end().to_owned()
}

fn mark(word: &Word, cell: u32) -> &'static str {
    match (word.stuck.get(cell), word.error.get(cell)) {
        (true, _) => "S",
        (false, true) => "^",
        (false, false) => "",
    }
}

/// The cells that the decoder inverts, rightly or wrongly.
pub fn repaired_cells(scheme: Scheme, stored: Cells) -> Cells {
    scheme.encode(scheme.decode(stored).data) ^ stored
}

/// The syndrome and what the decoder reads from it; `None` if the scheme has no check bits.
pub fn explain_syndrome(scheme: Scheme, stored: Cells) -> Option<String> {
    let decoded = scheme.decode(stored);
    let (syndrome, corrects) = (decoded.syndrome, decoded.status == Status::Corrected);
    Some(match scheme {
        Scheme::None => return None,
        _ if decoded.status == Status::Clean => "0: every check passes".into(),
        _ if is_hamming(scheme) => hamming_syndrome(scheme, stored, syndrome),
        Scheme::Tmr => {
            let bits = listed("bit", (0..8).filter(|bit| syndrome >> bit & 1 == 1));
            format!("{syndrome:#010b}: the three copies disagree in {bits}")
        }
        Scheme::Chipkill if corrects => {
            let chip = repaired_cells(scheme, stored).iter().next().unwrap_or(0) / 4;
            format!(
                "{syndrome:#06x}: it fits an error in chip {chip}, which holds cells {} to {}",
                4 * chip,
                4 * chip + 3
            )
        }
        Scheme::Chipkill => format!("{syndrome:#06x}: it fits no error in a single chip"),
        _ => format!("{syndrome}: the parity is wrong, which does not tell where"),
    })
}

fn hamming_syndrome(scheme: Scheme, stored: Cells, syndrome: u32) -> String {
    let digits = (scheme.cells().end - 1).ilog2() as usize + 1;
    let failing: Vec<String> = (0..digits)
        .rev()
        .map(|bit| syndrome & 1 << bit)
        .filter(|&check| check > 0)
        .map(|check| format!("p{check}"))
        .collect();
    let checks = match failing.as_slice() {
        [] => return "0: only P fails, so P itself is wrong".into(),
        [only] => format!("{only} fails"),
        several => format!("{} fail", several.join(", ")),
    };
    let meaning = if scheme != Scheme::Hamming && stored.count().is_multiple_of(2) {
        "but P holds, so more than one cell is wrong".into()
    } else if scheme.cells().contains(&syndrome) {
        format!("which points to cell {syndrome}")
    } else {
        format!("but there is no cell {syndrome}, so more than one is wrong")
    };
    format!("{syndrome} = 0b{syndrome:0digits$b}: {checks}, {meaning}")
}

/// What a read would do, for a word that nothing has read yet.
pub fn foretell_read(scheme: Scheme, word: &Word) -> String {
    let decoded = scheme.decode(word.stored);
    let (value, right) = (data(scheme, decoded.data), data(scheme, word.data));
    match decoded.status {
        Status::Detected => format!("would find an uncorrectable error; the data was {right}"),
        _ if decoded.data != word.data => format!("would deliver a wrong value, {value} instead of {right}"),
        Status::Corrected => format!("would correct the word, and deliver {value}"),
        _ => format!("would deliver {value}"),
    }
}

/// A word's data in hex.
pub fn data(scheme: Scheme, value: u128) -> String {
    format!("0x{value:0digits$x}", digits = 2 * scheme.word_bytes() as usize)
}

/// The command that shows how the machine's memory decodes a stored word.
pub fn explain_command(scheme: Scheme, stored: Cells) -> String {
    let bits: String = scheme.cells().rev().map(|cell| if stored.get(cell) { '1' } else { '0' }).collect();
    format!("syndrome code {scheme} decode 0b{bits}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_event_names_its_word_highest_cell_first() {
        let stored = Scheme::Hamming.encode(b'K'.into()) ^ Cells::single(9);
        assert_eq!(explain_command(Scheme::Hamming, stored), "syndrome code hamming decode 0b010111010110");
    }
}
