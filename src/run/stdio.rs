//! The guest's end of the standard streams.

use std::io::{self, IsTerminal, Read, Write};

use anyhow::{Context, Result};
use syndrome_vm::{Machine, Pause};

use super::ending::Ending;

const SIGPIPE: u8 = 13;
const MAX_INPUT_BYTES: u64 = 256 << 20;

pub struct Console(());

impl Console {
    pub fn open(machine: &mut Machine) -> Result<Self> {
        if io::stdin().is_terminal() {
            machine.set_input_open(true);
        } else {
            let mut input = Vec::new();
            io::stdin()
                .take(MAX_INPUT_BYTES)
                .read_to_end(&mut input)
                .context("cannot read standard input")?;
            machine.queue_input(&input);
        }
        Ok(Self(()))
    }

    /// The steps to run between two calls of `pump`.
    pub fn slice(&self) -> u64 {
        10_000_000
    }

    pub fn pump(&mut self, machine: &mut Machine, pause: Pause) -> Result<Option<Ending>> {
        match io::stdout().write_all(&machine.take_output()).and_then(|()| io::stdout().flush()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return Ok(Some(Ending::Interrupted(SIGPIPE)));
            }
            result => result.context("cannot write standard output")?,
        }
        _ = io::stderr().write_all(&machine.take_error_output());
        if pause == Pause::Input {
            let mut line = [0; 4096];
            let length = io::stdin().read(&mut line).context("cannot read standard input")?;
            machine.queue_input(&line[..length]);
            machine.set_input_open(length > 0);
        }
        Ok(None)
    }
}
