//! The file of `--record-input` and `--replay-input`: each batch of input with the step at which it came.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use syndrome_asm::decode_text;

use super::MAX_INPUT_BYTES;
use crate::host::input;
use crate::host::output::{begin_log, cannot_write};

pub const HEADER: &str = "syndrome-input";
/// Versions 1 and 2 are of a Linux program or of the first PC: 1 for input that is read by lines whatever it holds,
/// and 2 for any other. Version 3 names its [`Manner`] in lines of its own.
const VERSION: u32 = 3;
const START_BYTES: u64 = 4096;
const MOST_BYTES: u64 = 4 * MAX_INPUT_BYTES;
const MOST_EDITED_BYTES: usize = 128 << 20;
/// A batch takes far more memory than its line.
const MOST_BATCHES: usize = 10_000_000;

/// Input as a guest once got it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recording {
    pub batches: Vec<(u64, Vec<u8>)>,
    pub close: Option<(u64, Close)>,
    pub manner: Manner,
}

/// How the input reaches the guest, as far as the options do not say so.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Manner {
    /// Whether it is for the PC of releases 0.1.0 and 0.1.1, which to a Linux program is like any other.
    pub is_first_pc: bool,
    pub is_by_lines: bool,
    pub is_by_hand: bool,
    pub goes_where_guest_listens: bool,
}

impl Manner {
    fn flags(&mut self) -> [(&'static str, &mut bool); 3] {
        [
            ("by lines", &mut self.is_by_lines),
            ("by hand", &mut self.is_by_hand),
            ("to either", &mut self.goes_where_guest_listens),
        ]
    }

    fn heading(mut self) -> String {
        if self.is_first_pc {
            return format!("{HEADER} {}\n", if self.is_by_lines { 1 } else { 2 });
        }
        let lines =
            self.flags().into_iter().filter(|(_, is_set)| **is_set).map(|(name, _)| format!("{name}\n"));
        format!("{HEADER} {VERSION}\n{}", lines.collect::<String>())
    }
}

/// How a recording ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Close {
    /// The input ended.
    End,
    /// The run was cut short.
    Stop,
}

impl Close {
    fn name(self) -> &'static str {
        if self == Self::End { "end" } else { "stop" }
    }
}

impl Recording {
    /// A wrong file is told by its start, however large it is.
    pub fn load(path: &Path) -> Result<Self> {
        let read = || {
            let (mut file, mut start) = (File::open(path)?, Vec::new());
            Read::by_ref(&mut file).take(START_BYTES).read_to_end(&mut start)?;
            check_header(lines(&decode_text(&start)).next().map(|(_, line)| line))?;
            let length = file.metadata()?.len();
            Self::parse(&input::read_stream(start.chain(file), length, MOST_BYTES)?)
        };
        read().with_context(|| format!("cannot replay {}", path.display()))
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        // What we write is read in place. Only a file that an editor has saved needs a decoded copy.
        let is_plain = |text: &&str| text.starts_with(HEADER) && !text.contains(['\r', '\x1A']);
        let text = match str::from_utf8(bytes).ok().filter(is_plain) {
            Some(text) => Cow::from(text),
            None if bytes.len() <= MOST_EDITED_BYTES => decode_text(bytes).into(),
            None => bail!(
                "it is damaged, or an editor has saved it and it has more than {} MiB",
                MOST_EDITED_BYTES >> 20
            ),
        };
        let mut lines = lines(&text);
        let version = check_header(lines.next().map(|(_, line)| line))?;
        let manner = Manner { is_first_pc: version < 3, is_by_lines: version < 2, ..Manner::default() };
        let mut recording = Self { manner, ..Self::default() };
        for (number, line) in lines {
            ensure!(recording.batches.len() < MOST_BATCHES, "it has more than {MOST_BATCHES} lines");
            recording.add(line).with_context(|| {
                format!("line {number} should be a step, then hex bytes, `end` or `stop`")
            })?;
        }
        Ok(recording)
    }

    fn add(&mut self, line: &str) -> Option<()> {
        if let Some((_, flag)) =
            self.manner.flags().into_iter().find(|(name, _)| name.eq_ignore_ascii_case(line))
        {
            *flag = true;
            return Some(());
        }
        let (step, rest) = line.split_once(char::is_whitespace)?;
        let (step, rest) = (step.parse().ok()?, rest.trim());
        if let Some(close) =
            [Close::End, Close::Stop].into_iter().find(|close| close.name().eq_ignore_ascii_case(rest))
        {
            self.close = Some((step, close));
        } else {
            let (pairs, []) = rest.as_bytes().as_chunks() else { return None };
            let digit = |digit: u8| char::from(digit).to_digit(16);
            let byte = |&[high, low]: &[u8; 2]| Some((digit(high)? * 16 + digit(low)?) as u8);
            self.batches.push((step, pairs.iter().map(byte).collect::<Option<_>>()?));
        }
        Some(())
    }
}

/// Those that are not blank, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// Returns the version.
fn check_header(line: Option<&str>) -> Result<u32> {
    let version = line.and_then(|line| line.strip_prefix(HEADER)?.trim().parse().ok());
    let version =
        version.context("it was not made by --record-input; to give a plain file as input, use `< FILE`")?;
    ensure!(version <= VERSION, "it has format version {version}; upgrade Syndrome");
    Ok(version)
}

/// Writes each line at once, so that a killed run leaves a usable file.
pub struct Recorder {
    file: Box<dyn Write + Send>,
    path: PathBuf,
}

impl Recorder {
    pub fn create(path: &Path, manner: Manner) -> Result<Self> {
        let file = begin_log(path)?;
        let mut recorder = Self { file, path: path.to_owned() };
        recorder.write(manner.heading())?;
        Ok(recorder)
    }

    pub fn batch(&mut self, step: u64, bytes: &[u8]) -> Result<()> {
        let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        self.write(format!("{step} {hex}\n"))
    }

    pub fn close(&mut self, step: u64, close: Close) -> Result<()> {
        self.write(format!("{step} {}\n", close.name()))
    }

    fn write(&mut self, line: String) -> Result<()> {
        self.file.write_all(line.as_bytes()).with_context(|| cannot_write(&self.path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &str = "syndrome-input 1\n0 6c73\n1200 0d\n5000 end\n";

    #[test]
    fn version_1_is_read_however_it_was_saved() {
        let expected = Recording {
            batches: vec![(0, b"ls".to_vec()), (1200, b"\r".to_vec())],
            close: Some((5000, Close::End)),
            manner: Manner { is_first_pc: true, is_by_lines: true, ..Manner::default() },
        };
        let windows = format!("\u{FEFF}{}", VERSION_1.replace('\n', "\r\n"));
        let utf_16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [VERSION_1.as_bytes(), windows.as_bytes(), &utf_16] {
            assert_eq!(Recording::parse(bytes).unwrap(), expected);
        }
    }

    #[test]
    fn version_3_keeps_the_manner_of_the_input() {
        let manner = Manner { is_by_hand: true, goes_where_guest_listens: true, ..Manner::default() };
        assert_eq!(manner.heading(), "syndrome-input 3\nby hand\nto either\n");
        assert_eq!(Recording::parse(manner.heading().as_bytes()).unwrap().manner, manner);
    }

    #[test]
    fn bad_files_are_explained() {
        for (text, message) in
            [("ls\n", "< FILE"), ("syndrome-input 4", "upgrade"), ("syndrome-input 1\n\n5 6", "line 3")]
        {
            assert!(Recording::parse(text.as_bytes()).unwrap_err().to_string().contains(message));
        }
    }
}
