//! What a campaign studies: a program, its machine and all its input.

use syndrome_vm::devices::{DiskError, DiskImage, InputMode, Script};
use syndrome_vm::{Config, Kind, Machine, Program, Scheme};

use super::error::Result;

/// Everything that decides a fault-free run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Subject {
    /// The guest.
    pub program: Program,
    /// Its machine, its arguments and its files. The [`Plan`](super::Plan) chooses the memory's code.
    pub config: Config,
    /// The disk in each drive. A boot image is in drive 0 by itself, unless this says otherwise.
    pub drives: [Option<DiskImage>; 2],
    /// Its standard input, all of which is there from the start.
    pub input: Vec<u8>,
    /// How a Linux or DOS guest reads that.
    pub input_mode: InputMode,
    /// What is typed in answer to its output, and where it is stopped.
    pub script: Script,
    /// Whether input goes to the keyboard in place of COM1.
    pub keyboard: bool,
}

impl Subject {
    /// A program on the default machine, with no disks and no input.
    pub fn new(program: Program) -> Self {
        let (config, script) = (Config::default(), Script::new());
        Self {
            program,
            config,
            drives: [None, None],
            input: Vec::new(),
            input_mode: InputMode::Lines,
            script,
            keyboard: false,
        }
    }

    /// Puts a disk into the first free drive.
    pub fn attach_disk(&mut self, image: DiskImage) -> Result<()> {
        let mut drives = self.drives.iter_mut().skip(usize::from(self.program.kind() == Kind::Boot));
        *drives.find(|drive| drive.is_none()).ok_or(DiskError::TooManyDrives)? = Some(image);
        Ok(())
    }

    /// The machine at power-on, with this code on its memory.
    pub fn machine(&self, ecc: Scheme) -> Result<Machine> {
        let mut config = self.config.clone();
        config.ecc = ecc;
        let mut machine = Machine::new(&self.program, &config)?;
        for (drive, image) in self.drives.iter().enumerate() {
            let Some(image) = image.clone() else { continue };
            if machine.disk(drive).is_some() {
                machine.replace_disk(drive, image)?;
            } else {
                machine.attach_disk(image)?;
            }
        }
        if self.keyboard {
            machine.type_on_keyboard();
        }
        machine.set_input_mode(self.input_mode);
        machine.set_script(self.script.clone());
        machine.queue_input(&self.input);
        Ok(machine)
    }
}
