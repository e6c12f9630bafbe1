//! `--stdin`: whether a Linux or DOS guest reads its input as from a terminal, or as from a file.

use anyhow::{Result, ensure};
use syndrome_vm::Kind;
use syndrome_vm::devices::InputMode;

use crate::host::typed;

/// For a guest that was left to read by lines, and may have taken a short read for the end.
pub const CUT_SHORT: &str = "note: the program ended with input unread, after a read that stopped at the end of a \
                             line; if it reads in blocks, run it with `--stdin file`";

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Reading {
    Lines,
    File,
}

#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct StdinOptions {
    /// Whether a read of standard input ends at a newline, or fills its buffer and can seek [default: lines for text,
    /// file for binary data]
    #[arg(long, value_name = "HOW", value_parser = typed::variant::<Reading>())]
    stdin: Option<Reading>,
}

impl StdinOptions {
    pub fn is_given(self) -> bool {
        self.stdin.is_some()
    }

    pub fn mode(self, kind: Kind, default: InputMode) -> Result<InputMode> {
        let has_files = matches!(kind, Kind::Linux | Kind::Dos);
        match self.stdin {
            None if has_files => Ok(default),
            None | Some(Reading::Lines) => Ok(InputMode::Lines),
            Some(Reading::File) => {
                ensure!(has_files, "`--stdin file` is only for Linux and DOS programs; leave it out");
                Ok(InputMode::File)
            }
        }
    }
}
