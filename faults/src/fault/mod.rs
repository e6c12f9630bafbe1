//! One fault: what is damaged, where and when.

mod address;
pub(crate) mod bits;
mod device;
mod parse;
#[cfg(test)]
mod tests;

use std::fmt;
use std::num::NonZeroU64;

pub use address::{Address, When};
pub use bits::Bits;
use syndrome_vm::devices::Direction;
use syndrome_vm::{CpuModel, DebugInfo, Linear, Machine, Physical, Register};

use crate::FaultError;

/// What a fault does to its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// Inverts them once.
    Flip,
    /// Holds them at this value, whatever is written.
    Stuck(bool),
    /// Inverts this many in a row, from the one that is named.
    Burst(u32),
    /// Gives them the bits of this value once, the lowest to the lowest. Check bits are not brought up to date.
    Set(u128),
    /// Passes over one instruction. It has no place.
    Skip,
    /// Makes this many reads of a sector fail, and changes nothing that is stored.
    Transient(u32),
}

impl Model {
    /// Its name in a specification.
    pub fn name(self) -> &'static str {
        match self {
            Self::Flip => "flip",
            Self::Stuck(false) => "stuck0",
            Self::Stuck(true) => "stuck1",
            Self::Burst(_) => "burst",
            Self::Set(_) => "set",
            Self::Skip => "skip",
            Self::Transient(_) => "transient",
        }
    }
}

/// Where a fault strikes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Place {
    /// `mem=`: a linear address, as it is mapped when the fault fires.
    Memory(Address),
    /// `phys=`: an address on the memory bus.
    Physical(Physical),
    /// `reg=`: a general register, EIP, EFLAGS, or one of the x87's or SSE's.
    Register(Register),
    /// `disk=`: a stored sector.
    Disk {
        /// `drive=`: 0 or 1.
        drive: usize,
        /// The sector's number.
        sector: u32,
    },
    /// `serial=`: a byte's frame on the serial line.
    Serial {
        /// `dir=`: which way it goes.
        direction: Direction,
        /// Its number in that direction, from 0.
        byte: u64,
    },
}

impl From<Linear> for Place {
    fn from(address: Linear) -> Self {
        Self::Memory(address.into())
    }
}

impl From<Physical> for Place {
    fn from(address: Physical) -> Self {
        Self::Physical(address)
    }
}

impl From<Register> for Place {
    fn from(register: Register) -> Self {
        Self::Register(register)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Memory(address) => write!(f, "mem={address}"),
            Self::Physical(address) => write!(f, "phys={address}"),
            Self::Register(register) => write!(f, "reg={register}"),
            Self::Disk { drive: 0, sector } => write!(f, "disk={sector}"),
            Self::Disk { drive, sector } => write!(f, "disk={sector},drive={drive}"),
            Self::Serial { direction, byte } => write!(f, "serial={byte},dir={direction}"),
        }
    }
}

/// A fault specification. What it displays parses back to the same fault.
///
/// ```
/// use syndrome_faults::{Bits, Fault, Model};
/// use syndrome_vm::Register;
///
/// let fault = Fault::new(Model::Flip, Register::Eax, Bits::data([3])).at(1200);
/// assert_eq!(fault.to_string(), "flip,reg=eax,bits=3,at=1200");
/// assert_eq!("FLIP,reg=AL,at=1_200,bits=3".parse(), Ok(fault));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Fault {
    /// What it does.
    pub model: Model,
    /// Where; `None` for a skip.
    pub place: Option<Place>,
    /// Which bits or cells of the place; for a burst, the first.
    pub bits: Bits,
    /// When it fires.
    pub when: When,
    /// How many steps a stuck cell lasts; `None` is for ever.
    pub duration: Option<NonZeroU64>,
}

impl Fault {
    /// A fault that fires before the first step.
    pub fn new(model: Model, place: impl Into<Place>, bits: Bits) -> Self {
        Self { model, place: Some(place.into()), bits, when: When::Step(0), duration: None }
    }

    /// A skip of the first instruction.
    pub fn skip() -> Self {
        Self { model: Model::Skip, place: None, bits: Bits::data([]), when: When::Step(0), duration: None }
    }

    /// The same fault at another step or label.
    #[must_use]
    pub fn at(self, when: impl Into<When>) -> Self {
        Self { when: when.into(), ..self }
    }

    /// The same stuck cells, for this many steps.
    #[must_use]
    pub fn lasting(self, steps: NonZeroU64) -> Self {
        Self { duration: Some(steps), ..self }
    }

    /// The same fault with addresses in place of symbols.
    pub fn resolve(mut self, names: &DebugInfo) -> Result<Self, FaultError> {
        if let Some(Place::Memory(address)) = &mut self.place {
            *address = address.resolve(names)?.into();
        }
        if let When::Label { address, .. } = &mut self.when {
            *address = address.resolve(names)?.into();
        }
        Ok(self)
    }

    /// The numbers of all the bits or cells that it changes, which for a burst is more than it names.
    pub fn positions(&self) -> impl Iterator<Item = u32> + '_ {
        let length = if let Model::Burst(length) = self.model { length } else { 1 };
        self.bits.numbers().iter().flat_map(move |&first| first..first.saturating_add(length))
    }

    /// Checks that this machine has the place and its cells.
    pub fn check(&self, machine: &Machine) -> Result<(), FaultError> {
        let problem = match &self.place {
            None if self.model == Model::Skip => None,
            None => Some(format!("`{}` needs a place, such as mem=total", self.model.name())),
            &Some(Place::Disk { drive, sector }) => self.sector_problem(drive, sector, machine),
            Some(_) if matches!(self.model, Model::Transient(_)) => {
                Some("`transient` is only for disk=".into())
            }
            Some(Place::Serial { .. }) => None,
            Some(Place::Register(register)) => lacking_register(*register, machine)
                .or_else(|| self.register_problem(*register, register.bits())),
            Some(Place::Physical(address)) if address.0 >= machine.memory_bytes() => Some(format!(
                "{address} is past the end of memory at {:#x}; choose a lower address or a larger --mem",
                machine.memory_bytes()
            )),
            Some(Place::Memory(_) | Place::Physical(_)) => self.cell_problem(machine),
        };
        problem.map_or(Ok(()), |problem| Err(FaultError::NoSuchPlace(problem)))
    }

    fn register_problem(&self, register: Register, width: u32) -> Option<String> {
        if !can_be_damaged(register) {
            return Some(format!(
                "{register} cannot be damaged; choose a general register, eip, eflags, st0 to st7 or xmm0 to xmm7"
            ));
        }
        let bit = self.positions().find(|&bit| bit >= width)?;
        Some(format!("bit {bit} is out of range: the register has bits 0 to {}", width - 1))
    }

    fn cell_problem(&self, machine: &Machine) -> Option<String> {
        let (scheme, cells) = (machine.scheme(), machine.scheme().cells());
        let cell = self.bits.numbers().iter().find(|cell| self.bits.are_cells() && !cells.contains(cell))?;
        Some(format!(
            "cell {cell} is out of range: a `{scheme}` word has cells {} to {}; choose one of those, or name \
             data bits with bits=",
            cells.start,
            cells.end - 1
        ))
    }
}

pub(crate) fn can_be_damaged(register: Register) -> bool {
    register <= Register::Eflags || is_wide(register)
}

pub(crate) fn is_wide(register: Register) -> bool {
    register.bits() > 32
}

/// Why this machine has no such register, if it has none.
pub(crate) fn lacking_register(register: Register, machine: &Machine) -> Option<String> {
    (is_wide(register) && machine.cpu() == CpuModel::Integer)
        .then(|| format!("`--cpu integer` has no {register}; choose --cpu i686"))
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.model.name())?;
        if let Some(place) = &self.place {
            write!(f, ",{place}")?;
        }
        if !self.bits.numbers().is_empty() {
            write!(f, ",{}", self.bits)?;
        }
        match self.model {
            Model::Burst(length) => write!(f, ",len={length}")?,
            Model::Transient(reads) => write!(f, ",reads={reads}")?,
            Model::Set(value) => write!(f, ",value={value:#x}")?,
            _ => {}
        }
        write!(f, ",at={}", self.when)?;
        self.duration.map_or(Ok(()), |steps| write!(f, ",for={steps}"))
    }
}
