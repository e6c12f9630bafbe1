//! Expressions: parsed once into postfix nodes, then evaluated in each pass.

mod evaluate;
mod parse;
mod value;

use iced_x86::Register;
pub(crate) use value::{Base, Field, Hint, Target, Value};

use crate::names::Name;
use crate::sources::Position;
use crate::unit::Unit;

/// A range of [`Program::nodes`](crate::program::Program::nodes).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Expr {
    start: u32,
    end: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Node {
    operation: Operation,
    position: Position,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operation {
    Number(i64),
    Symbol(Name),
    Register(Register),
    /// `$`
    Here,
    /// `$$`
    SectionStart,
    Unary(Unary),
    Binary(Binary),
    /// `a ? b : c`
    Choose,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Unary {
    Negate,
    Complement,
    Not,
    Log2 { round_up: bool },
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Binary {
    LogicalOr,
    LogicalXor,
    LogicalAnd,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Compare,
    Or,
    Xor,
    And,
    ShiftLeft,
    ShiftRight,
    SignedShiftRight,
    Add,
    Subtract,
    Multiply,
    Divide,
    SignedDivide,
    Remainder,
    SignedRemainder,
}

impl Unit<'_> {
    fn nodes_of(&self, expr: Expr) -> &[Node] {
        &self.program.nodes[expr.start as usize..expr.end as usize]
    }

    pub fn position_of(&self, expr: Expr) -> Option<Position> {
        self.nodes_of(expr).first().map(|node| node.position)
    }

    /// Where expressions name a symbol.
    pub fn mentions_of(&self, name: Name) -> impl Iterator<Item = Position> {
        let nodes = self.program.nodes.iter();
        nodes.filter(move |node| node.operation == Operation::Symbol(name)).map(|node| node.position)
    }

    /// The register that `expr` is, if it is nothing more.
    pub fn register_of(&self, expr: Expr) -> Option<Register> {
        match self.nodes_of(expr) {
            [Node { operation: Operation::Register(register), .. }] => Some(*register),
            _ => None,
        }
    }

    pub fn symbols_in(&self, expr: Expr) -> impl Iterator<Item = Name> {
        self.nodes_of(expr).iter().filter_map(|node| match node.operation {
            Operation::Symbol(name) => Some(name),
            _ => None,
        })
    }

    pub fn mentions_here(&self, expr: Expr) -> bool {
        self.nodes_of(expr).iter().any(|node| node.operation == Operation::Here)
    }

    /// Whether all nodes from `start` on already have the values that they will have in every pass.
    pub fn firm_since(&self, start: usize) -> bool {
        self.program.nodes[start..].iter().all(|node| match node.operation {
            Operation::Symbol(name) => self.symbols.get(name).is_some_and(|symbol| symbol.firm),
            Operation::Here | Operation::SectionStart => false,
            _ => true,
        })
    }
}
