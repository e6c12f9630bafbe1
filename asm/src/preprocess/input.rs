//! Where lines come from: a stack of files, macro calls and `%rep` blocks.

use std::rc::Rc;

use super::Preprocessor;
use super::multi::{Invocation, Multi};
use crate::diagnostics::{Outcome, Problem};
use crate::lex::{Token, TokenKind, tokenise};
use crate::limits::{self, NESTING};
use crate::program::Origin;
use crate::sources::{MAIN_FILE, Position};
use crate::unit::Unit;

/// What a listing adds to each line, in bytes.
const LISTING_MARGIN: usize = 64;

pub(super) type Lines = Rc<[Box<[Token]>]>;

pub(super) struct Frame {
    pub reader: Reader,
    /// The next byte of a file, or the next stored line.
    next: usize,
    /// How many `%if`s were open when it began.
    pub outer_conditions: usize,
    /// The [`Origin::call`] of its lines.
    call: u32,
}

pub(super) enum Reader {
    File(usize),
    Macro(Box<Invocation>),
    Repeat { lines: Lines, rounds_left: u64 },
}

pub(super) struct Recording {
    purpose: Purpose,
    lines: Vec<Box<[Token]>>,
    /// How many blocks of the same kind are open within it.
    depth: usize,
    origin: Origin,
}

pub(super) enum Purpose {
    /// None if the `%macro` line was wrong, so that the body is only skipped.
    Macro(Option<Multi>),
    Repeat(u64),
}

impl Frame {
    pub fn of_file(file: usize, outer_conditions: usize, call: u32) -> Self {
        Self { reader: Reader::File(file), next: 0, outer_conditions, call }
    }

    fn read(&mut self, unit: &mut Unit, line: &mut Vec<Token>) -> bool {
        let stored = match &mut self.reader {
            Reader::File(file) => return read_from_file(unit, *file, &mut self.next, line),
            Reader::Macro(invocation) => invocation.definition.lines.get(self.next),
            Reader::Repeat { lines, rounds_left } => {
                if self.next == lines.len() && *rounds_left > 0 {
                    (self.next, *rounds_left) = (0, *rounds_left - 1);
                }
                lines.get(self.next)
            }
        };
        self.next += 1;
        stored.map(|tokens| line.extend_from_slice(tokens)).is_some()
    }
}

fn read_from_file(unit: &mut Unit, file: usize, offset: &mut usize, line: &mut Vec<Token>) -> bool {
    let source = &unit.sources.files[file];
    let Some(rest) = source.text.get(*offset..).filter(|rest| !rest.is_empty()) else { return false };
    let start = Position(source.start.0 + *offset as u32);
    let mut lines = rest.split(|&byte| byte == b'\n');
    let first = lines.next().unwrap_or_default();
    let mut length = first.len() + 1;
    if first.ends_with(b"\\") {
        // A backslash joins lines, even within a string or comment. Positions skip the two bytes of each join.
        let (mut joined, mut joins) = (first.to_vec(), Vec::new());
        while joined.len() > joins.last().copied().unwrap_or(0)
            && joined.pop_if(|last| *last == b'\\').is_some()
        {
            joins.push(joined.len());
            let next = lines.next().unwrap_or_default();
            joined.extend_from_slice(next);
            length += next.len() + 1;
        }
        tokenise(&joined, start, &mut unit.names, line);
        for Token { position, .. } in line.iter_mut() {
            position.0 += 2 * joins.partition_point(|&join| join <= (position.0 - start.0) as usize) as u32;
        }
    } else {
        tokenise(first, start, &mut unit.names, line);
    }
    *offset += length;
    unit.origin.position = start;
    unit.budget.charge(length / 4);
    if unit.options.listing && file >= MAIN_FILE {
        unit.budget.charge_memory(length + LISTING_MARGIN);
        unit.program.lines_read.push((start, unit.program.statements.len()));
    }
    true
}

impl Preprocessor {
    pub(super) fn read_line(&mut self, unit: &mut Unit, line: &mut Vec<Token>) -> Outcome<bool> {
        line.clear();
        while let Some(frame) = self.frames.last_mut() {
            unit.origin.call = frame.call;
            if frame.read(unit, line) {
                return Ok(true);
            }
            let outer_conditions = frame.outer_conditions;
            self.frames.pop();
            self.report_unclosed(unit, outer_conditions)?;
        }
        Ok(false)
    }

    fn report_unclosed(&mut self, unit: &mut Unit, outer_conditions: usize) -> Outcome<()> {
        if let Some(recording) = self.recording.take() {
            let word = if matches!(recording.purpose, Purpose::Macro(_)) { "macro" } else { "rep" };
            unit.origin = recording.origin;
            return Err(Problem::fatal(format!("this `%{word}` has no `%end{word}`")));
        }
        while self.conditions.len() > outer_conditions
            && let Some(condition) = self.conditions.pop()
        {
            unit.origin = condition.origin;
            unit.recover(Problem::error("this `%if` has no `%endif`"))?;
        }
        Ok(())
    }

    pub(super) fn enter(&mut self, reader: Reader, call: u32) -> Outcome<()> {
        if self.frames.len() > NESTING {
            let is_cycle = |frame: &Frame| matches!((&frame.reader, &reader), (Reader::File(a), Reader::File(b)) if a == b);
            let problem = limits::too_deep("includes, macros and `%rep` blocks");
            return Err(match self.frames.iter().any(is_cycle) {
                true => problem.help("this file includes itself, directly or not; guard it with `%ifndef`"),
                false => problem,
            });
        }
        self.frames.push(Frame { reader, next: 0, outer_conditions: self.conditions.len(), call });
        Ok(())
    }

    /// Leaves the innermost frame that `wanted` accepts, and tells whether there was one.
    pub(super) fn leave(&mut self, wanted: fn(&Reader) -> bool) -> bool {
        let Some(index) = self.frames.iter().rposition(|frame| wanted(&frame.reader)) else { return false };
        self.conditions.truncate(self.frames[index].outer_conditions);
        self.frames.truncate(index);
        true
    }

    pub(super) fn start_recording(&mut self, purpose: Purpose, origin: Origin) {
        self.recording = Some(Recording { purpose, lines: Vec::new(), depth: 0, origin });
    }

    /// Stores a line of a `%macro` or `%rep`, or ends it.
    pub(super) fn record(&mut self, unit: &mut Unit, line: &[Token]) -> Outcome<()> {
        let Some(recording) = &mut self.recording else { return Ok(()) };
        let word =
            if line[0].kind == TokenKind::Directive { unit.names.lower_text(line[0].name) } else { b"" };
        match (&recording.purpose, word) {
            (Purpose::Macro(_), b"%macro" | b"%imacro" | b"%rmacro" | b"%irmacro")
            | (Purpose::Repeat(_), b"%rep") => {
                recording.depth += 1;
            }
            (Purpose::Macro(_), b"%endmacro" | b"%endm") | (Purpose::Repeat(_), b"%endrep") => {
                if recording.depth == 0 {
                    return self.finish_recording(unit);
                }
                recording.depth -= 1;
            }
            _ => {}
        }
        unit.budget.charge_memory(size_of_val(line) + size_of::<Box<[Token]>>());
        recording.lines.push(line.into());
        Ok(())
    }

    fn finish_recording(&mut self, unit: &mut Unit) -> Outcome<()> {
        let Some(Recording { purpose, lines, .. }) = self.recording.take() else { return Ok(()) };
        match purpose {
            Purpose::Macro(Some(definition)) => self.define_multi(unit, definition, lines.into()),
            Purpose::Macro(None) | Purpose::Repeat(0) => Ok(()),
            Purpose::Repeat(rounds) => {
                self.enter(Reader::Repeat { lines: lines.into(), rounds_left: rounds - 1 }, unit.origin.call)
            }
        }
    }
}
