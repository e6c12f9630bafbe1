//! A guest program as a checked file: its kind, its segments, and names for its addresses.

mod debug_info;
mod dwarf;
mod el_torito;
mod elf;
mod error;
mod foreign;
mod kind;
mod layout;
mod multiboot;
mod multiboot2;
mod symtab;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Arc;

pub use debug_info::{DebugInfo, LineRange, SourceLine, Symbol, SymbolError};
pub(crate) use el_torito::CdBoot;
pub(crate) use elf::Sections;
pub use error::ProgramError;
pub use kind::{Kind, UnknownKind};
pub(crate) use layout::Layout;
pub use layout::Segment;

use crate::units::Linear;

/// An executable, disk image or ROM that is known to be loadable. Clones share its bytes.
///
/// ```
/// use syndrome_vm::{Kind, Linear, Program};
///
/// let program = Program::new("quit.com", vec![0xCD, 0x20])?; // int 0x20
/// assert_eq!(program.kind(), Kind::Dos);
/// assert_eq!(program.entry(), Linear(0x10100));
/// # Ok::<(), syndrome_vm::ProgramError>(())
/// ```
#[derive(Clone)]
pub struct Program {
    name: Arc<str>,
    kind: Kind,
    bytes: Arc<Vec<u8>>,
    layout: Arc<Layout>,
    debug_info: DebugInfo,
    modules: Arc<[Module]>,
}

/// A file that the loader puts into memory for a Multiboot kernel.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Module {
    /// What the file holds.
    pub bytes: Vec<u8>,
    /// The string that the kernel gets with it.
    pub text: String,
}

impl Module {
    /// A module with its string.
    pub fn new(bytes: impl Into<Vec<u8>>, text: impl Into<String>) -> Self {
        Self { bytes: bytes.into(), text: text.into() }
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Module({} bytes, {:?})", self.bytes.len(), self.text)
    }
}

impl Program {
    /// Checks a file and detects its kind, from its content and from a `.com` at the end of `name`.
    pub fn new(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Self, ProgramError> {
        let bytes = bytes.into();
        let kind = Kind::detect(name, &bytes)?;
        Self::with_kind(name, bytes, kind)
    }

    /// Checks a file as a program of the given kind.
    pub fn with_kind(name: &str, bytes: impl Into<Vec<u8>>, kind: Kind) -> Result<Self, ProgramError> {
        let bytes = Arc::new(bytes.into());
        let layout = Arc::new(Layout::of(kind, &bytes)?);
        let debug_info = match kind {
            Kind::Linux | Kind::Multiboot => DebugInfo::lazy(Arc::clone(&bytes)),
            Kind::Boot | Kind::Dos | Kind::Rom => DebugInfo::default(),
        };
        Ok(Self { name: name.into(), kind, bytes, layout, debug_info, modules: Arc::default() })
    }

    /// The same program with other symbols and source lines.
    #[must_use]
    pub fn with_debug_info(self, debug_info: DebugInfo) -> Self {
        Self { debug_info, ..self }
    }

    /// The same program with these modules. Only a Multiboot kernel can be loaded with any.
    #[must_use]
    pub fn with_modules(self, modules: Vec<Module>) -> Self {
        Self { modules: modules.into(), ..self }
    }

    /// Its modules, in order.
    pub fn modules(&self) -> &[Module] {
        &self.modules
    }

    /// The name it was given. A Linux guest sees its last part as `argv[0]`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How it is loaded and which services it gets.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The whole file.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The address of its first instruction.
    pub fn entry(&self) -> Linear {
        self.layout.entry
    }

    /// The memory that loading it fills. A flat binary is one segment, both code and data.
    pub fn segments(&self) -> &[Segment] {
        &self.layout.segments
    }

    /// Its symbols and source lines.
    pub fn debug_info(&self) -> &DebugInfo {
        &self.debug_info
    }

    /// The name without its folder, so that a run does not depend on where the file is kept.
    pub(crate) fn file_name(&self) -> &str {
        self.name.rsplit(['/', '\\']).next().unwrap_or_default()
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("name", &self.name).field("kind", &self.kind).finish_non_exhaustive()
    }
}
