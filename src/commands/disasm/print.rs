//! Decodes and prints instructions.

use std::collections::BTreeMap;
use std::io::{self, Write};

use iced_x86::{
    Decoder, DecoderOptions, Formatter, Instruction, MemorySizeOptions, NasmFormatter, OpKind,
    SymbolResolver, SymbolResult,
};

use super::input::{Contents, Stretch, Subject};
use crate::host::text::is_steering;

const DATA_PER_ROW: usize = 8;
/// From this many equal bytes on, a run is shown as one row.
const LONG_RUN: usize = 16;

struct Names(BTreeMap<u32, String>);

impl SymbolResolver for Names {
    fn symbol(
        &mut self,
        instruction: &Instruction,
        _: u32,
        operand: Option<u32>,
        address: u64,
        _: u32,
    ) -> Option<SymbolResult<'_>> {
        // A small number is seldom an address, unless it is jumped to or stands alone in brackets.
        let surely_address = match instruction.op_kind(operand?) {
            OpKind::NearBranch16 | OpKind::NearBranch32 => true,
            OpKind::Memory => instruction.memory_base() == iced_x86::Register::None,
            _ => false,
        };
        let name =
            self.0.get(&u32::try_from(address).ok()?).filter(|_| surely_address || address > 0xFFFF)?;
        Some(SymbolResult::with_str(address, name))
    }
}

fn formatter(subject: &Subject) -> NasmFormatter {
    let mut formatter = NasmFormatter::with_options(Some(Box::new(Names(subject.names.clone()))), None);
    let options = formatter.options_mut();
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_branch_leading_zeros(false);
    options.set_show_branch_size(false);
    options.set_space_after_operand_separator(true);
    options.set_memory_size_options(MemorySizeOptions::Minimal);
    formatter
}

pub fn print(subject: &Subject, out: &mut impl Write) -> io::Result<()> {
    let mut formatter = formatter(subject);
    for stretch in &subject.stretches {
        if let Some(name) = &stretch.name {
            write_row(out, &format!("section {name}"))?;
        }
        print_stretch(subject, stretch, &mut formatter, out)?;
    }
    Ok(())
}

fn print_stretch(
    subject: &Subject,
    stretch: &Stretch,
    formatter: &mut NasmFormatter,
    out: &mut impl Write,
) -> io::Result<()> {
    let (mut offset, mut contents, mut last_source) = (0, Contents::Unknown, "");
    while offset < stretch.bytes.len() {
        let address = stretch.address.wrapping_add(offset as u32);
        for label in stretch.labels.get(&address).into_iter().flatten() {
            write_row(out, &format!("{label}:"))?;
        }
        let mut comment = String::new();
        if let Some(note) = subject.notes.get(&address) {
            contents = note.contents;
            if std::mem::replace(&mut last_source, &note.source) != note.source {
                comment = format!("; {}", note.source);
            }
        }
        let bytes = &stretch.bytes[offset..];
        let bytes = &bytes[..bytes.len().min(room_at(address, subject, stretch))];
        let (length, text) = match contents {
            Contents::Data => run(bytes).unwrap_or_else(|| data(&bytes[..bytes.len().min(DATA_PER_ROW)])),
            Contents::Code { bits } => instruction(bytes, address, bits, formatter),
            Contents::Unknown => instruction(bytes, address, stretch.bits, formatter),
        };
        let shown = if length < LONG_RUN { length } else { 1 };
        let hex: String = bytes[..shown].iter().map(|byte| format!("{byte:02X}")).collect();
        write_row(out, &format!("{address:08X}  {hex:20}  {text:32}  {comment}"))?;
        offset += length;
    }
    Ok(())
}

/// The bytes up to the next label or source line. Nothing is decoded across one, so data cannot swallow the code after it.
fn room_at(address: u32, subject: &Subject, stretch: &Stretch) -> usize {
    let later = address.saturating_add(1)..;
    let next_label = stretch.labels.range(later.clone()).next().map(|(start, _)| start);
    let next_line = subject.notes.range(later).next().map(|(start, _)| start);
    let nearest = next_label.into_iter().chain(next_line).min();
    nearest.map_or(usize::MAX, |start| (start - address).max(1) as usize)
}

fn instruction(bytes: &[u8], address: u32, bits: u8, formatter: &mut NasmFormatter) -> (usize, String) {
    if bytes[0] == 0
        && let Some(padding) = run(bytes)
    {
        return padding;
    }
    let instruction =
        Decoder::with_ip(u32::from(bits), bytes, u64::from(address), DecoderOptions::NONE).decode();
    if instruction.is_invalid() {
        return data(&bytes[..1]);
    }
    let mut text = String::new();
    formatter.format(&instruction, &mut text);
    (instruction.len(), text)
}

fn run(bytes: &[u8]) -> Option<(usize, String)> {
    let length = bytes.iter().take_while(|&&byte| byte == bytes[0]).count();
    (length >= LONG_RUN).then(|| (length, format!("times {length} db {:#04X}", bytes[0])))
}

fn data(bytes: &[u8]) -> (usize, String) {
    let is_text = bytes.len() > 1 && bytes.iter().all(|&byte| matches!(byte, b' '..=b'~') && byte != b'"');
    let numbers = || bytes.iter().map(u8::to_string).collect::<Vec<_>>().join(", ");
    (
        bytes.len(),
        format!("db {}", if is_text { format!("\"{}\"", String::from_utf8_lossy(bytes)) } else { numbers() }),
    )
}

/// Names and source lines come from the file, and must not steer the terminal.
fn write_row(out: &mut impl Write, row: &str) -> io::Result<()> {
    writeln!(out, "{}", row.trim_end().replace(is_steering, " "))
}
