//! The options of `syndrome code`, and which codes take each.

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::names::{Action, Kind, Name, spelling};
use crate::host::typed;

const EXAMPLES: &str = "\
Examples:
  syndrome code hamming encode --text K
  syndrome code hamming decode 0b0101_1101_0110 --svg hamming.svg
  syndrome code secded analyze --data-bits 32
  syndrome code checksum encode 0x3FD1245A --kind twos
  syndrome code crc encode 0b1001011 --poly x^3+x+1
  syndrome code rs encode --file photo.jpg --out photo.rs --interleave 8
  syndrome code bcd add 62 98
  syndrome code distance 00000 01011 10110 11101

Exit status: 0 if the data is clean or corrected, 1 if it is beyond repair, 2 for bad input.";

/// Encode, decode or analyze with an error code, and show the working.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Args {
    /// The code, representation or tool
    #[arg(value_parser = typed::variant::<Name>())]
    pub(super) name: Name,

    /// `encode`, `decode` or `analyze`, then the input: bits (0b1001011) or hex (0x3FD1).
    /// Tools take their input with no action
    #[arg(value_name = "ACTION INPUT", allow_negative_numbers = true)]
    pub(super) words: Vec<String>,

    /// Take this text's UTF-8 bytes as the input
    #[arg(long, help_heading = "Input", conflicts_with = "file", allow_hyphen_values = true)]
    pub(super) text: Option<String>,
    /// Stream a file as the input; `-` is standard input. Give two to compare them
    #[arg(long, help_heading = "Input")]
    pub(super) file: Vec<PathBuf>,
    /// Read the input as a decimal number, even if it is all ones and zeros
    #[arg(long, help_heading = "Input", conflicts_with_all = ["file", "text"])]
    pub(super) decimal: bool,
    /// Data bits in each word; longer input is split [default: all of it; 8 for a file]
    #[arg(long, help_heading = "Input", value_name = "M", value_parser = typed::count::<usize>)]
    pub(super) data_bits: Option<usize>,

    /// Print one JSON object, with `result`, `status` and `check`
    #[arg(long, help_heading = "Output")]
    pub(super) json: bool,
    /// Print only the result
    #[arg(long, short, help_heading = "Output", conflicts_with = "json")]
    pub(super) quiet: bool,
    /// Draw the diagrams and the working in an SVG file, or on standard output
    #[arg(long, help_heading = "Output", value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    pub(super) svg: Option<PathBuf>,
    /// Where to write the result of --file; `-` is standard output
    #[arg(long, short, help_heading = "Output", value_name = "FILE", requires = "file")]
    pub(super) out: Option<PathBuf>,

    /// Use odd parity
    #[arg(long, help_heading = "Parity and Hamming")]
    pub(super) odd: bool,
    /// Number the positions from the left
    #[arg(long, help_heading = "Parity and Hamming")]
    pub(super) from_left: bool,
    /// Write the check bits after the data
    #[arg(long, help_heading = "Parity and Hamming")]
    pub(super) checks_last: bool,

    /// How many copies [default: 3]
    #[arg(long, help_heading = "Repetition", value_name = "N", value_parser = typed::count::<usize>)]
    pub(super) copies: Option<usize>,

    /// How the total becomes the checksum [default: sum]
    #[arg(long, help_heading = "Checksum and CRC", value_parser = typed::variant::<Kind>())]
    pub(super) kind: Option<Kind>,
    /// A checksum's bits, 8 (default) or 16; or a CRC's, if --poly leaves out the top term
    #[arg(long, help_heading = "Checksum and CRC", value_name = "BITS", conflicts_with = "preset", value_parser = typed::count::<u32>)]
    pub(super) width: Option<u32>,
    /// The generator: 1011, 0xB or x^3+x+1
    #[arg(long, help_heading = "Checksum and CRC", conflicts_with = "preset")]
    pub(super) poly: Option<String>,
    /// A standard CRC; `syndrome code crc list` names them [default: CRC-32]
    #[arg(long, help_heading = "Checksum and CRC", value_name = "NAME")]
    pub(super) preset: Option<String>,
    /// The register's first value
    #[arg(long, help_heading = "Checksum and CRC", value_name = "HEX")]
    pub(super) init: Option<String>,
    /// XOR the CRC with this
    #[arg(long, help_heading = "Checksum and CRC", value_name = "HEX")]
    pub(super) xor_out: Option<String>,
    /// Take each byte lowest bit first, and reverse the CRC
    #[arg(long, help_heading = "Checksum and CRC")]
    pub(super) reflect: bool,

    /// Bytes in a codeword [default: 255]
    #[arg(long, help_heading = "Reed-Solomon", requires = "k", value_parser = typed::count::<usize>)]
    pub(super) n: Option<usize>,
    /// Data bytes in a codeword [default: 223]
    #[arg(long, help_heading = "Reed-Solomon", value_parser = typed::count::<usize>)]
    pub(super) k: Option<usize>,
    /// Spread the bytes over this many codewords in turn
    #[arg(long, help_heading = "Reed-Solomon", value_name = "DEPTH", value_parser = typed::count::<usize>)]
    pub(super) interleave: Option<usize>,
    /// Bytes known to be lost, counted from 0: 3,7,10-12
    #[arg(long, help_heading = "Reed-Solomon", value_name = "LIST")]
    pub(super) erasures: Option<String>,

    /// Numbers of wrong bits to try: 1-4
    #[arg(long, help_heading = "Analyze", value_name = "LIST")]
    pub(super) errors: Option<String>,
    /// Burst lengths to try, in bits
    #[arg(long, help_heading = "Analyze", value_name = "LIST")]
    pub(super) bursts: Option<String>,
    /// Numbers of wrong bytes (for chipkill, chips) to try
    #[arg(long, help_heading = "Analyze", value_name = "LIST")]
    pub(super) symbols: Option<String>,
    /// Try at most this many patterns in each row
    #[arg(long, help_heading = "Analyze", value_name = "N", value_parser = typed::within::<u64>(1..=10_000_000_000))]
    pub(super) samples: Option<u64>,
    /// Seeds the sampling [default: 0]
    #[arg(long, help_heading = "Analyze", value_name = "N", value_parser = typed::count::<u64>)]
    pub(super) seed: Option<u64>,
}

impl Args {
    /// Removes the action from the front of the words, and leaves the input.
    pub(super) fn take_action(&mut self) -> Result<Action> {
        let (name, actions) = (spelling(self.name), self.name.actions());
        let choices = actions.iter().map(|&action| spelling(action)).collect::<Vec<_>>().join(", ");
        if self.words.is_empty() {
            bail!("`{name}` needs an action: {choices}");
        }
        let word = self.words.remove(0);
        match typed::variant().find(&word) {
            Some(action) if actions.contains(&action) => Ok(action),
            _ => bail!("`{word}` is not an action of `{name}`; put one of these before the input: {choices}"),
        }
    }

    /// Refuses an option that would have no effect, since its user expects one.
    pub(super) fn check_options(&self, action: Option<Action>) -> Result<()> {
        use Name::*;
        let by_name: [(&str, bool, &[Name]); 17] = [
            ("--odd", self.odd, &[Parity, Hamming, Secded, Secded32, Secded64, Ascii]),
            ("--from-left", self.from_left, &[Hamming, Secded, Secded32, Secded64]),
            ("--checks-last", self.checks_last, &[Parity, ParityOdd, Hamming, Secded, Secded32, Secded64]),
            (
                "--data-bits",
                self.data_bits.is_some(),
                &[Parity, ParityOdd, Repetition, Tmr, Hamming, Secded, Chipkill, None, Checksum, Crc],
            ),
            ("--copies", self.copies.is_some(), &[Repetition, Tmr]),
            ("--kind", self.kind.is_some(), &[Checksum]),
            ("--width", self.width.is_some(), &[Checksum, Crc]),
            ("--poly", self.poly.is_some(), &[Crc]),
            ("--preset", self.preset.is_some(), &[Crc]),
            ("--init", self.init.is_some(), &[Crc]),
            ("--xor-out", self.xor_out.is_some(), &[Crc]),
            ("--reflect", self.reflect, &[Crc]),
            ("--n", self.n.is_some(), &[Rs]),
            ("--k", self.k.is_some(), &[Rs]),
            ("--interleave", self.interleave.is_some(), &[Rs]),
            ("--erasures", self.erasures.is_some(), &[Rs]),
            ("--text", self.text.is_some() && self.name.is_tool(), &[]),
        ];
        if let Some((option, _, names)) =
            by_name.iter().find(|(_, given, names)| *given && !names.contains(&self.name))
        {
            let names = names.iter().map(|&name| spelling(name)).collect::<Vec<_>>().join(", ");
            let hint =
                if matches!(*option, "--n" | "--k") { "; --data-bits sizes the other codes" } else { "" };
            let owners = if names.is_empty() { "codes".into() } else { names };
            bail!("{option} does not apply to `{}`, only to {owners}{hint}", spelling(self.name));
        }
        let by_action = [
            ("--erasures", self.erasures.is_some(), Action::Decode),
            ("--errors", self.errors.is_some(), Action::Analyze),
            ("--bursts", self.bursts.is_some(), Action::Analyze),
            ("--symbols", self.symbols.is_some(), Action::Analyze),
            ("--samples", self.samples.is_some(), Action::Analyze),
            ("--seed", self.seed.is_some(), Action::Analyze),
        ];
        match by_action.iter().find(|(_, given, owner)| *given && action != Some(*owner)) {
            Some((option, _, owner)) => bail!("{option} applies only to `{}`", spelling(*owner)),
            Option::None => Ok(()),
        }
    }
}
