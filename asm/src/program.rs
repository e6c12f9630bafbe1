//! The parsed program: what each pass walks over, so that text is handled only once.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::expr::{Expr, Node};
use crate::names::Name;
use crate::sources::Position;
use crate::x86::Instruction;

/// Where a line came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Origin {
    pub position: Position,
    /// One more than an index into [`Program::calls`], or 0 outside macros.
    pub call: u32,
}

/// One call of a multi-line macro.
pub(crate) struct Call {
    pub name: Name,
    pub from: Origin,
    /// The line, outside all macros, that led here.
    pub outermost: Position,
}

#[derive(Default)]
pub(crate) struct Program {
    pub statements: Vec<Statement>,
    /// The nodes of all expressions.
    pub nodes: Vec<Node>,
    /// The bytes of all [`Body::Bytes`].
    pub bytes: Vec<u8>,
    pub calls: Vec<Call>,
    /// Where single-line macros were used, and where each was defined.
    pub macro_uses: FxHashMap<Position, Position>,
    /// For a listing: each line read from a file, and the number of statements before it.
    pub lines_read: Vec<(Position, usize)>,
}

pub(crate) struct Statement {
    pub action: Action,
    pub origin: Origin,
    /// Its offset in its section, and its size, in the latest pass.
    pub offset: u32,
    pub size: u32,
    /// Whether the size may differ in another pass.
    pub size_varies: bool,
    /// For instructions, 16 or 32.
    pub bits: Option<u8>,
}

pub(crate) enum Action {
    /// A label, and whether it is local.
    Label(Name, bool),
    Equ(Name, Expr),
    Output(Body),
    Section(SectionId),
    Absolute(Expr),
    /// The preprocessor or a directive used this value, which depends on addresses that may yet move.
    Assume(Expr, i64),
}

/// Something that takes room.
pub(crate) enum Body {
    Bytes(Range<u32>),
    /// A value and its size in bytes.
    Value(Expr, u8),
    /// Uninitialised bytes.
    Space(u8),
    Instruction(Box<Instruction>),
    /// `times`, `dup` or `resb`.
    Repeat(Expr, Box<Body>),
    List(Box<[Body]>),
}

pub(crate) type SectionId = u16;

/// A section's attributes, as the source gives them.
#[derive(Default)]
pub(crate) struct SectionSpec {
    pub name: String,
    pub origin: Origin,
    /// Whether it takes no room in the file.
    pub uninitialised: bool,
    pub allocated: bool,
    pub writable: bool,
    pub executable: bool,
    pub align: Option<u64>,
    // Placement in a flat binary. The virtual address is the one that the code is assembled for.
    pub start: Option<u64>,
    pub follows: Option<String>,
    pub virtual_align: Option<u64>,
    pub virtual_start: Option<u64>,
    pub virtual_follows: Option<String>,
    /// Its size so far in the current pass.
    pub size: u64,
}

impl SectionSpec {
    /// The section into which a linker would gather this one: `.text` for `.text.boot`.
    pub fn family(name: &str) -> &str {
        name.get(1..).and_then(|rest| rest.find('.')).map_or(name, |dot| &name[..=dot])
    }
}

impl Program {
    /// Stores constant bytes.
    pub fn constant(&mut self, bytes: &[u8]) -> Body {
        let start = self.bytes.len() as u32;
        self.bytes.extend_from_slice(bytes);
        Body::Bytes(start..self.bytes.len() as u32)
    }
}
