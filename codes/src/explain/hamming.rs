//! The working of a Hamming code: positions, parity groups, syndrome and correction.

use super::{Explain, brief, carets};
use crate::error::Result;
use crate::hamming::{self, Diagnosis, Hamming, Layout, data_bit};
use crate::parity::Parity;
use crate::working::{count, list, row};
use crate::{Bits, Code, Working};

/// Wider words get no position table.
const MOST_TABULATED: usize = 140;

/// The group of the overall parity bit, which is every position.
pub(super) const OVERALL: u32 = 0;

/// A word laid out by position.
pub(super) struct Board<'a> {
    code: Hamming,
    pub(super) layout: Layout,
    pub(super) positions: Vec<u32>,
    pub(super) word: &'a [bool],
    /// Whether the check bits are being worked out rather than tested.
    pub(super) encoding: bool,
    /// The position that the decoder flips.
    pub(super) blamed: Option<u32>,
}

impl<'a> Board<'a> {
    fn new(code: Hamming, word: &'a [bool], encoding: bool) -> Result<Self> {
        let layout = code.layout_for_word(word.len())?;
        Ok(Self { code, layout, positions: code.positions(layout), word, encoding, blamed: None })
    }

    /// Each group is named for the position of its check bit.
    pub(super) fn groups(&self) -> impl DoubleEndedIterator<Item = u32> + use<> {
        (0..hamming::check_bits(self.layout.data_bits)).map(|i| 1 << i)
    }

    pub(super) fn groups_and_overall(&self) -> impl Iterator<Item = u32> + use<> {
        self.groups().chain(self.layout.overall_parity.then_some(OVERALL))
    }

    pub(super) fn group_name(group: u32) -> String {
        if group == OVERALL { "overall".into() } else { format!("group {group}") }
    }

    pub(super) fn is_member(group: u32, position: u32) -> bool {
        group == OVERALL || position & group != 0
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = (u32, bool)> {
        self.positions.iter().copied().zip(self.word.iter().copied())
    }

    pub(super) fn bit(&self, position: u32) -> u8 {
        self.cells().any(|cell| cell == (position, true)).into()
    }

    pub(super) fn label(&self, position: u32) -> String {
        data_bit(position)
            .map_or(format!("p{position}"), |bit| format!("d{}", bit + u32::from(self.code.from_left)))
    }

    fn ones(&self, group: u32) -> usize {
        self.cells().filter(|&(position, bit)| bit && Self::is_member(group, position)).count()
    }

    pub(super) fn fails(&self, group: u32) -> bool {
        Parity::of(self.ones(group)) != self.code.parity
    }

    pub(super) fn verdict(&self, group: u32) -> String {
        let (ones, check) = (self.ones(group), self.bit(group));
        if self.encoding {
            format!("{}, so p{group} = {check}", count(ones - usize::from(check), "other one"))
        } else {
            let outcome = if self.fails(group) { "FAILS" } else { "holds" };
            format!("{}, {}: {outcome}", count(ones, "one"), Parity::of(ones).name())
        }
    }

    fn working(&self) -> Working {
        let Hamming { overall_parity, parity, from_left, checks_last } = self.code;
        Working::new(format!(
            "{}({},{}): {} parity, positions numbered from the {}{}",
            if overall_parity { "SEC-DED" } else { "Hamming" },
            self.word.len(),
            self.layout.data_bits,
            parity.name(),
            if from_left { "left" } else { "right" },
            if checks_last { ", check bits written last" } else { "" },
        ))
    }

    /// The rows of the position table for some of the cells, without their labels.
    fn columns(&self, cells: &[(u32, bool)]) -> Vec<String> {
        let width = self.positions.iter().map(|&position| self.label(position).len()).max().unwrap_or(0);
        let line = |cell: &dyn Fn(u32, bool) -> String| {
            list(cells.iter().map(|&(position, bit)| format!("{:>width$}", cell(position, bit))), " ")
        };
        let digit = |bit: bool, unknown: bool| {
            if unknown && self.encoding { "?".into() } else { u8::from(bit).to_string() }
        };
        let mut lines = vec![
            line(&|position, _| position.to_string()),
            line(&|position, _| self.label(position)),
            line(&|position, bit| digit(bit, data_bit(position).is_none())),
        ];
        lines.extend(self.groups_and_overall().map(|group| {
            line(&|position, bit| {
                if Self::is_member(group, position) { digit(bit, position == group) } else { "·".into() }
            })
        }));
        lines
    }

    fn show_groups(&self, working: &mut Working) {
        let goal = if self.encoding {
            "Each check bit is chosen to give its group"
        } else {
            "Each group should have"
        };
        working.section("Form the parity groups").say(format!(
            "Check bits sit at the powers of two, and data fills the other positions. Group 1 has the \
             positions whose binary number has a 1 in the ones place, group 2 those with a 1 in the twos \
             place, and so on. {goal} an {} number of ones.{}",
            self.code.parity.name(),
            if self.layout.overall_parity {
                " The overall parity bit p0 does that for the whole word."
            } else {
                ""
            }
        ));
        if self.cells().count() <= MOST_TABULATED {
            self.draw_table(working.figure());
        }
        self.count_groups(working);
        if self.layout.data_bits == 4 {
            self.show_circles(working);
        }
    }

    /// A table with a row for each group. Its verdict stands beside it, or below if the word is too wide for that.
    fn count_groups(&self, working: &mut Working) {
        const WIDEST_WITH_VERDICTS: usize = 22;
        const CELLS_IN_A_PANEL: usize = 20;
        let headings = row!["position", "bit", if self.encoding { "data" } else { "received" }];
        let groups: Vec<_> = self.groups_and_overall().map(Self::group_name).collect();
        let verdicts: Vec<_> = self.groups_and_overall().map(|group| self.verdict(group)).collect();
        let cells: Vec<_> = self.cells().collect();
        let rows_of = |panel| -> Vec<_> {
            let labels = headings.iter().chain(&groups);
            labels.zip(self.columns(panel)).map(|(label, line)| row![label, line]).collect()
        };

        let section = working.section("Count the ones in each group");
        if cells.len() <= WIDEST_WITH_VERDICTS {
            let mut rows = rows_of(&cells);
            for (row, verdict) in rows[headings.len()..].iter_mut().zip(&verdicts) {
                row.push(format!(" {verdict}"));
            }
            section.table("<", rows).in_figure();
            return;
        }
        if cells.len() <= MOST_TABULATED {
            for panel in cells.chunks(CELLS_IN_A_PANEL) {
                section.table("<", rows_of(panel)).in_figure();
            }
        }
        section.table("<", groups.iter().zip(&verdicts).map(|(group, verdict)| row![group, verdict]));
    }

    fn show_syndrome(&self, working: &mut Working, syndrome: u32) {
        let failing: Vec<_> = self.groups().rev().filter(|&group| self.fails(group)).collect();
        let sum = if failing.len() > 1 { format!("{} = ", list(failing, " + ")) } else { String::new() };
        let mut rows = [row!["group"], row!["fails"]];
        for group in self.groups().rev() {
            rows[0].push(group.to_string());
            rows[1].push(u8::from(self.fails(group)).to_string());
        }
        working
            .section("Read the syndrome")
            .table("<>", rows)
            .gap()
            .say(format!("syndrome = {sum}{syndrome}"));
    }

    fn conclusion(&self, syndrome: u32, diagnosis: Diagnosis) -> String {
        match diagnosis {
            Diagnosis::Valid => "Every check holds, so this is a codeword.".into(),
            Diagnosis::Single { position: OVERALL } => {
                "Only the overall parity fails, so p0 itself flipped. The data is intact.".into()
            }
            Diagnosis::Single { position } => {
                let (evidence, caveat) = if self.layout.overall_parity {
                    ("The overall parity fails, so take it that one bit flipped. ", "Three")
                } else {
                    ("", "Two")
                };
                format!(
                    "{evidence}Position {position} ({}) is the only one that is in every failing group and in \
                     no other, so flip it back. {caveat} errors elsewhere could leave the same \
                     signs, and then this repair would be wrong.",
                    self.label(position)
                )
            }
            Diagnosis::Double => format!(
                "The syndrome is not zero, yet the overall parity holds, so an even number of bits flipped. \
                 Any two positions whose XOR is {syndrome} would do this, so the word is beyond repair."
            ),
            Diagnosis::NoSuchPosition => format!(
                "There is no position {syndrome}: the last is {}. More than one bit flipped, and the word is beyond repair.",
                self.layout.last_position()
            ),
        }
    }
}

impl Explain for Hamming {
    fn explain_encode(&self, data: &[bool]) -> Result<Working> {
        let word = self.encode(data)?;
        let board = Board::new(*self, &word, true)?;
        let mut working = board.working();
        let (m, r) = (board.layout.data_bits, hamming::check_bits(board.layout.data_bits));
        working.section("Count the check bits").say(format!(
            "The r check bits must name any of the {m} + r positions, or say that none is wrong. The least r \
             with 2^r ≥ {m} + r + 1 is {r}, since {} ≥ {}.",
            1u64 << r,
            m + r + 1
        ));
        board.show_groups(&mut working);
        let checks: Bits = board.positions.iter().map(|&position| data_bit(position).is_none()).collect();
        working
            .section("Fill the check bits in")
            .table("<", [row!["codeword", brief(&word)], row!["check bits", carets(&checks)]]);
        Ok(working)
    }

    fn explain_decode(&self, word: &[bool]) -> Result<Working> {
        let mut board = Board::new(*self, word, false)?;
        let (syndrome, diagnosis) = self.diagnose(board.layout, &board.positions, word);
        if let Diagnosis::Single { position } = diagnosis {
            board.blamed = Some(position);
        }
        let mut working = board.working();
        board.show_groups(&mut working);
        board.show_syndrome(&mut working, syndrome);
        let section = working.section("Conclude").say(board.conclusion(syndrome, diagnosis));
        if board.blamed.is_some() {
            let flipped: Bits =
                board.positions.iter().map(|&position| Some(position) == board.blamed).collect();
            let repaired = self.encode(&self.decode(word)?.data)?;
            section.table(
                "<",
                [
                    row!["received", brief(word)],
                    row!["flip", carets(&flipped)],
                    row!["corrected", brief(&repaired)],
                ],
            );
        }
        Ok(working)
    }
}

/// How many check bits each number of data bits needs, and why.
pub fn check_bits(data_bits: &[u32]) -> Working {
    let line = |&data_bits: &u32| {
        let (m, r) = (u64::from(data_bits), u64::from(hamming::check_bits(data_bits)));
        let overhead = format!("{:.1}%", 100.0 * r as f64 / m as f64);
        row![
            m,
            r,
            format!("{} ≥ {}", 1u64 << r, m + r + 1),
            overhead,
            format!("({},{m})", m + r),
            format!("({},{m})", m + r + 1)
        ]
    };
    let header = row!["m", "r", "2^r ≥ m+r+1", "overhead", "Hamming", "SEC-DED"];
    let mut working = Working::new("Check bits for m data bits");
    working
        .section("Take the least r that is enough")
        .say(
            "The 2^r syndromes must name any of the m + r positions, or say that none is wrong. \
             SEC-DED adds one more bit, to detect double errors.",
        )
        .table(">", [header].into_iter().chain(data_bits.iter().map(line)));
    working
}
